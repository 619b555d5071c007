package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// slowDecision is how long a policy may have been deciding at the end of a run without a warning.
const slowDecision = time.Second

// review looks for what makes a run less than it seems.
func (r *Run) review() {
	r.reviewDropped()
	r.reviewLag()
	since := r.rounds.openedAt + r.rounds.length
	if r.rounds.deciding && r.Summary.Elapsed-since.Seconds() > slowDecision.Seconds() {
		r.warn(slowAllocator.Of("the allocator was still deciding when the run ended, and had been since %.1f s: "+
			"with --virtual, time waits for it", since.Seconds()))
	}
	if r.Summary.Status != results.Completed {
		return
	}
	if from := r.Experiment.MeasureFrom; r.Summary.Elapsed <= from.Seconds() {
		r.warn(endedEarly.Of("the run ended before measure_from, %v, so the summary has no rates: set it earlier", from))
	}
	r.reviewSilence()
	if r.Summary.Status != results.Completed {
		return
	}
	for i := range r.Experiment.Flows {
		r.reviewFlow(i)
	}
}

func (r *Run) reviewDropped() {
	for i, flow := range r.Experiment.Flows {
		if dropped := r.nodes[flow.Source].ledger.flows[i].oversized; dropped > 0 {
			r.warn(oversizedDropped.Of("flow %s: datagrams longer than its packet_size, %dB, were dropped: %d",
				flow.Name, flow.PacketSize, dropped))
		}
	}
	if names := r.names(func(m *member) bool { return m.garbled+m.ledger.malformed > 0 }); names != nil {
		r.warn(malformedDropped.Of("malformed messages or frames were dropped, from or at %s: "+
			"see nodes in the summary, and the logs", nodeset.Brief(names)))
	}
}

// reviewSilence fails the run if a node that it needs fell silent too late for that to have been noticed.
func (r *Run) reviewSilence() {
	optional := r.names(func(m *member) bool { return m.Optional && !m.absent && !m.countedToTheEnd() })
	if optional != nil {
		r.warn(nodeSilent.Of("optional nodes fell silent before the end: %s", nodeset.Brief(optional)))
	}
	silent := func(m *member) bool { return !m.Optional && !m.countedToTheEnd() }
	if first := slices.IndexFunc(r.nodes, silent); first >= 0 {
		r.Summary.Status = results.Failed
		r.Summary.Error = fmt.Sprintf("nothing heard from %s after %.1f s",
			nodeset.Brief(r.names(silent)), r.nodes[first].ledger.last.Elapsed.Seconds())
	}
}

func (r *Run) reviewFlow(index int) {
	flow := &r.Experiment.Flows[index]
	var unreached, unfinished []int
	for _, receiver := range flow.Receivers {
		m := r.nodes[receiver.Node]
		a := m.ledger.flows[index]
		switch {
		case m.absent || a.completed > 0:
		case a.total.delivered == 0:
			unreached = append(unreached, m.index)
		case flow.Finite():
			unfinished = append(unfinished, m.index)
		}
	}
	if unreached != nil {
		text := fmt.Sprintf("flow %s: nothing reached %s", flow.Name, r.brief(unreached))
		if hint := r.whyUnreached(index, unreached); hint != "" {
			text += "; " + hint
		}
		r.warn(warning.Unreached.Of("%s", text))
	}
	if unfinished != nil {
		r.warn(partlyReached.Of("flow %s: only a part of it reached %s", flow.Name, r.brief(unfinished)))
	}
}

// brief names some nodes in the file's order.
func (r *Run) brief(nodes []int) string {
	return nodeset.Brief(r.names(func(m *member) bool { return slices.Contains(nodes, m.index) }))
}

func (r *Run) whyUnreached(flow int, receivers []int) string {
	if hint := r.airspace.record.whyUnreached(flow, receivers); hint != "" {
		return hint
	}
	if half := r.transports.byFlow[flow]; half != nil {
		if hint := half.WhyUnreached(flow, receivers); hint != "" {
			return hint
		}
	}
	if r.Experiment.Flows[flow].Measured && !r.airspace.plan.Flows[flow].Measured {
		return "old agents take every radio to be one hop away: give links or paths"
	}
	return r.describeDeadHop(&r.Experiment.Flows[flow])
}

// describeDeadHop names the first of a flow's given hops on which no frame was acknowledged, or is empty.
func (r *Run) describeDeadHop(flow *spec.Flow) string {
	for _, hop := range flow.Hops() {
		from, to := r.nodes[hop.From], r.nodes[hop.To]
		sent := from.ledger.last.Air[to.agent]
		if sent.Confirmed && sent.Frames > 0 && sent.GivenUp == sent.Frames {
			remedy := "try a lower bit rate, or leave out links and paths so that a route is found"
			if from.inNetwork() {
				remedy = "see that they have one access point, or try a lower bit rate"
			}
			return fmt.Sprintf("none of the %d frames from %s to %s was acknowledged: %s", sent.Frames, from.Name, to.Name, remedy)
		}
	}
	return ""
}
