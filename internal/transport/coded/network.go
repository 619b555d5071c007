package coded

import (
	"cmp"
	"math"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/forwarding"
	"github.com/airloop/airloop/mac"
)

const (
	// draining is how long a flow that has stopped offering keeps its turns after its last
	// packet, for what is still on its way.
	draining = time.Second
	// Datagrams come as they will, so their flow has room to grow by datagramGrowth in a round,
	// and never less than datagramTrickle packets a second.
	datagramGrowth  = 2
	datagramTrickle = 50
	// offerMemory is the weight with which an offered rate is remembered from round to round.
	offerMemory = 0.9
)

// flowActivity is how a flow has lately been used.
type flowActivity struct {
	offered    float64       // packets a second
	moved      time.Duration // when a packet last arrived anywhere
	senders    []int         // that have ever had a turn
	lastShares map[int]float64
}

// network is what the planner is shown.
func (f *forwarder) network() forwarding.Network {
	e := f.run.Experiment
	network := forwarding.Network{Now: f.run.Clock.Now()}
	if len(e.Links) > 0 {
		allowed := map[[2]int]bool{}
		for _, link := range e.Links {
			allowed[[2]int{link.From, link.To}] = true
		}
		network.MayUse = func(from, to int) bool { return allowed[[2]int{from, to}] }
	}
	for node := range e.Nodes {
		state := f.run.Node(node)
		network.Nodes = append(network.Nodes, forwarding.Node{
			Present:  state.OnAir,
			Power:    state.Power,
			Backoff:  cmp.Or(state.Backoff, mac.MeanBackoff(mac.DefaultWindow, mac.Slot)),
			Rate:     state.Rate,
			FreeRate: f.allocates && state.FreeRate,
		})
	}
	for _, index := range f.run.Own {
		if demand, active := f.demand(index); active {
			network.Flows = append(network.Flows, plannedFlow(index, &e.Flows[index], demand))
		}
	}
	return network
}

func plannedFlow(index int, flow *spec.Flow, demand float64) forwarding.Flow {
	planned := forwarding.Flow{
		ID:         index,
		Source:     flow.Source,
		MayRelay:   func(node int) bool { return MayRelay(flow, node) },
		FrameBytes: flow.FrameSize(),
		SendRate:   flow.Options.SendLimit(),
		Demand:     demand,
	}
	for _, receiver := range flow.Receivers {
		planned.Receivers = append(planned.Receivers, receiver.Node)
	}
	return planned
}

// demand is the packets a second that a flow can use in the next round, or 0 for any number.
func (f *forwarder) demand(index int) (perSecond float64, active bool) {
	run := f.run
	flow := &run.Plan.Flows[index]
	if !f.takesTurns {
		return flow.Rate, true
	}
	now := run.Elapsed()
	due := flow.Start <= run.NextRoundEnds() && now < flow.Stop
	if !flow.Options.TakesTurns() || !due || run.Complete(index) {
		return 0, false
	}
	activity := f.activity[index]
	switch {
	case !run.Offers(index):
		return cmp.Or(flow.Rate, math.MaxFloat32), activity.moved > 0 && now-activity.moved < draining
	case flow.UDPIn != "":
		return max(datagramTrickle, datagramGrowth*activity.offered), true
	}
	return flow.Rate, true
}

func (f *forwarder) noteActivity() {
	run := f.run
	for _, index := range run.Own {
		flow := &run.Plan.Flows[index]
		activity := &f.activity[index]
		if counted := run.Node(flow.Source).RoundCounts; counted != nil && counted.Length > 0 {
			offered := float64(counted.Counts[flow.Name].BaseOffered) / counted.Length.Seconds()
			activity.offered = max(offerMemory*activity.offered, offered)
		}
		for _, receiver := range flow.Receivers {
			if counted := run.Node(receiver.Node).RoundCounts; counted != nil && innovative(counted.Counts[flow.Name]) > 0 {
				activity.moved = run.Elapsed()
			}
		}
	}
}

func innovative(counts protocol.FlowCounts) (packets int64) {
	for _, link := range counts.From.All() {
		packets += link.Innovative
	}
	return packets
}

// traffic is the round's counts. It shares nothing that the controller goes on changing.
func (f *forwarder) traffic(length time.Duration) *forwarding.Traffic {
	plan := f.run.Plan
	windows := make([]*protocol.RoundCounts, len(plan.Nodes))
	for node := range windows {
		windows[node] = f.run.Node(node).RoundCounts
	}
	countsOf := func(node, flow int) (forwarding.Counts, bool) {
		if windows[node] == nil {
			return forwarding.Counts{}, false
		}
		counts := windows[node].Counts[plan.Flows[flow].Name]
		return forwarding.Counts{
			Sent:       counts.Sent,
			Sending:    counts.Sending,
			Innovative: innovative(counts),
			Received:   func(from int) int64 { return counts.From.Of(plan.Nodes[from]).Received },
		}, true
	}
	return &forwarding.Traffic{Length: length, Counts: countsOf}
}
