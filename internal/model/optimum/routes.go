package optimum

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/internal/policy/routing"
)

// trueCosts are the expected transmission times of a flow's hops, by the truth.
func trueCosts(e *spec.Experiment, truth *emulator.Truth, f *spec.Flow) routing.Costs {
	body := f.FrameSize()
	airCosts := func(from, to int) float64 {
		sender := e.Nodes[from].Radio
		rate := sender.BitRate()
		return routing.SenderWith(sender.Settings).Cost(body, rate, truth.Attempt(from, to, rate, body))
	}
	isUp := func(node int) bool { return !e.Nodes[node].Down }
	return routing.WithWires(airCosts, e.Wires, f.PacketSize, isUp)
}

// routeByTruth gives the flows of a snapshot the trees that the controller would find, were its measurements exact.
func routeByTruth(now *spec.Experiment) {
	if !spec.MeasuresRoutes(now.Flows) {
		return
	}
	truth := emulator.NewTruth(now)
	for i := range now.Flows {
		f := &now.Flows[i]
		if !f.Measured || f.Given == nil {
			continue
		}
		costs := trueCosts(now, truth, f)
		var trees []spec.Tree
		for _, given := range f.Given {
			trees = append(trees, routing.Tree(len(now.Nodes), costs, f, given))
		}
		f.SetTrees(trees)
	}
}

// routeAsRun gives the flows of a snapshot the trees that they had longest between two times of a run, in seconds.
// It reports whether any of those differ from the ones that the snapshot had.
func routeAsRun(now *spec.Experiment, s *results.Summary, from, until float64) (differ bool) {
	index := map[string]int{}
	for i, node := range now.Nodes {
		index[node.Name] = i
	}
	for i := range now.Flows {
		f := &now.Flows[i]
		route := longestHeld(s.Flows[f.Name].Routes, from, until)
		if route == nil || !f.Measured || f.Given == nil {
			continue
		}
		trees := make([]spec.Tree, len(f.Given))
		for tree := range trees {
			parents := map[int]int{}
			for _, hop := range route.Hops {
				if hop.Tree == tree {
					parents[index[hop.To]] = index[hop.From]
				}
			}
			trees[tree] = spec.NewTree(f, parents)
		}
		differ = differ || !slices.EqualFunc(trees, f.AllTrees(), slices.Equal)
		f.SetTrees(trees)
	}
	return differ
}

// longestHeld returns nil if there are no routes.
func longestHeld(routes []results.Route, from, until float64) (longest *results.Route) {
	most := 0.0
	for i, route := range slices.Backward(routes) {
		if held := until - max(from, route.From); held > most {
			longest = &routes[i]
			most = held
		}
		until = min(until, route.From)
	}
	return longest
}

// hiddenPairs lists the hidden terminals among the senders of a snapshot, whose flows have their trees.
// Only the wifi and csma media have any.
func hiddenPairs(now *spec.Experiment) []air.HiddenPair {
	// Beyond this many, the pairs are too many to look at, or to read.
	const mostLinks = 500
	if !now.Medium.Contended() {
		return nil
	}
	var inUse []air.Link
	for i := range now.Flows {
		inUse = append(inUse, linksOf(now, &now.Flows[i])...)
	}
	if len(inUse) > mostLinks {
		return nil
	}
	return air.HiddenPairs(emulator.NewTruth(now), inUse)
}

// linksOf lists the radio links that the file, or a flow's trees, show it to use.
func linksOf(now *spec.Experiment, f *spec.Flow) (inUse []air.Link) {
	for _, hop := range f.Hops() {
		if spec.WireBetween(now.Wires, hop.From, hop.To) < 0 {
			rate := cmp.Or(spec.LinkRate(now.Links, hop.From, hop.To), now.Nodes[hop.From].Radio.BitRate())
			inUse = append(inUse, air.Link{From: hop.From, To: []int{hop.To}, Rate: rate})
		}
	}
	if f.Hops() != nil || f.Measured && f.Given != nil || now.Nodes[f.Source].Wired {
		return inUse
	}
	var receivers []int
	for _, receiver := range f.Receivers {
		receivers = append(receivers, receiver.Node)
	}
	for node := range now.Nodes {
		floods := f.Transport.Relayed && !f.Options.TakesTurns()
		if f.StartsAt(node) || floods {
			inUse = append(inUse, air.Link{From: node, To: receivers, Rate: now.Nodes[node].Radio.BitRate()})
		}
	}
	return inUse
}

// CarrierSenseAdvice is empty unless the file has moved medium.carrier_sense to where it hardly matters.
func CarrierSenseAdvice(e *spec.Experiment) string {
	medium := e.Medium
	lockOn := emulator.LockOn(medium)
	if medium.Model != spec.WiFi || medium.CarrierSense == spec.UsualCarrierSense || medium.CarrierSense <= lockOn {
		return ""
	}
	return fmt.Sprintf("medium.carrier_sense at %v hides no sender: a radio also waits for any frame that it can lock on to, "+
		"which is from %v, just above medium.noise; to hide senders, move them apart or lower their power",
		medium.CarrierSense, lockOn.Whole())
}
