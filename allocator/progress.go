package allocator

import "slices"

// innovativeRate is the rate at which a receiver gained rank. One at full rank counts
// nothing and yet is no bottleneck, so the count is divided by the time in which
// it still lacked packets. It reports false if the rate is not known.
func (o *Observation) innovativeRate(f *Flow, receiver int) (perSecond float64, known bool) {
	if o.Nodes[receiver].Counted == 0 {
		return 0, false
	}
	counts := f.Counts[receiver]
	if counts.Lacking <= 0 {
		return f.Ceiling, true
	}
	for _, link := range counts.Links {
		perSecond += float64(link.Innovative) / counts.Lacking.Seconds()
	}
	return min(perSecond, f.Ceiling), true
}

// worstShare is the least innovative rate of any receiver, as a share of its flow's
// ceiling. It reports false unless every receiver that is still there reported.
func (o *Observation) worstShare() (share float64, known bool) {
	share = 1
	for i := range o.Flows {
		f := &o.Flows[i]
		for _, receiver := range f.Receivers {
			rate, reported := o.innovativeRate(f, receiver)
			if reported {
				share = min(share, rate/f.Ceiling)
				known = true
			} else if !o.Nodes[receiver].Gone {
				return 0, false
			}
		}
	}
	return share, known
}

// gotInnovative reports whether a node received an innovative packet of any flow.
func (o *Observation) gotInnovative(node int) bool {
	for _, f := range o.Flows {
		for _, link := range f.Counts[node].Links {
			if link.Innovative > 0 {
				return true
			}
		}
	}
	return false
}

// lacksReport reports whether the counts of a node that is still there did not come.
func (o *Observation) lacksReport() bool {
	return slices.ContainsFunc(o.Nodes, func(n Node) bool { return n.Counted == 0 && !n.Gone })
}

// withoutReceivers returns the observation as if some nodes were not receivers.
func (o *Observation) withoutReceivers(nodes []int) *Observation {
	leftOut := func(node int) bool { return slices.Contains(nodes, node) }
	rest := &Observation{Elapsed: o.Elapsed, Nodes: o.Nodes, Flows: slices.Clone(o.Flows)}
	for i, f := range o.Flows {
		rest.Flows[i].Receivers = slices.DeleteFunc(slices.Clone(f.Receivers), leftOut)
	}
	return rest
}
