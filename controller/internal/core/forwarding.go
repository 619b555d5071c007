package core

import (
	"cmp"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/forwarding"
	"github.com/airloop/airloop/mac"
)

// The shares of the air for routine probes: while all is well, while a receiver is out of reach, and while all are.
const routineProbes, searchingProbes, idleProbes = 0.01, 0.05, 0.5

// A forwarder plans a run's coded flows by its measured links. With the built-in
// allocator it also sets the radios.
type forwarder struct {
	run     *Run
	planner *forwarding.Planner
	// takesTurns is false for flooded flows, which get only their bit rates from the first plan.
	takesTurns bool
	// allocates says that no policy sets the radios in its place.
	allocates bool
	// planning says that the planner is at work aside, and has the table of links to itself.
	planning bool

	plan      forwarding.Plan
	timetable *protocol.Timetable
	activity  []flowActivity
}

// flowActivity is how a flow has lately been used.
type flowActivity struct {
	offered    float64       // packets a second
	moved      time.Duration // when a packet last arrived anywhere
	senders    []int         // that have ever had a turn
	lastShares map[int]float64
}

// newForwarder returns nil for a run whose flows need no measured links.
func newForwarder(r *Run) *forwarder {
	a := r.Experiment.Allocator
	f := &forwarder{
		run:        r,
		takesTurns: spec.Plans(r.join.Flows),
		allocates:  a.Method.Searches() && r.Policy == nil,
		activity:   make([]flowActivity, len(r.join.Flows)),
	}
	if !f.takesTurns && !(f.allocates && a.AdjustRate) {
		return nil
	}
	frameBytes := protocol.MinProbeBytes
	for _, flow := range r.join.Flows {
		if flow.Transport == spec.Coded {
			frameBytes = max(frameBytes, protocol.HeaderSize+flow.BodySize())
		}
	}
	r.links = newLinkService(r, frameBytes)
	// A stream of its own, apart from each node's and the emulator's.
	random := rand.New(rand.NewPCG(r.Experiment.Seed, 1<<34))
	f.planner = forwarding.NewPlanner(r.links.table, f.allocates && a.Method == spec.Broyden, random)
	return f
}

// prepare measures the links and makes the first plan, before time 0.
func (f *forwarder) prepare(then func()) {
	r := f.run
	started := r.clock.Now()
	survey := func() {
		f.setRadios()
		r.whenAnswered(func() {
			r.links.survey(func() {
				r.Summary.LinksMeasured = (r.clock.Now() - started).Round(time.Millisecond).Seconds()
				f.replan(nil, func() { r.whenAnswered(then) })
			})
		})
	}
	if f.allocates && f.takesTurns {
		r.links.checkPower(survey)
	} else {
		survey()
	}
}

// setRadios gives the radios the plan's bit rates. While they take turns, none is
// helped by another's being quiet or patient, so all are as loud and as quick as they may be.
func (f *forwarder) setRadios() {
	if !f.allocates {
		return
	}
	o := f.run.outline(0)
	for i, node := range o.Nodes {
		setting := allocator.Setting{Node: i}
		if f.takesTurns {
			setting.Backoff = node.MinBackoff
		}
		if f.takesTurns && node.PowerRange != nil {
			setting.Power = &node.PowerRange.Max
		}
		if turn := slices.IndexFunc(f.plan.Turns, func(t forwarding.Turn) bool { return t.Node == i }); turn >= 0 {
			setting.Rate = f.plan.Turns[turn].Rate
		}
		if !node.Gone {
			f.run.nodes[i].obey(o, setting)
		}
	}
}

// roundClosed learns from a round, and plans the next. Its traffic counts only if no radio changed in it.
func (f *forwarder) roundClosed(steady bool, then func()) {
	r := f.run
	if r.links.update() {
		f.planner.LinksChanged()
	}
	f.noteActivity()
	f.record()
	if !steady || r.rounds.probe {
		f.replan(nil, then)
		return
	}
	f.replan(f.traffic(), then)
}

// replan thinks aside, since a search in a large network would hold up the controller.
func (f *forwarder) replan(traffic *forwarding.Traffic, then func()) {
	r := f.run
	network, phase := f.network(), r.phase
	f.planning = true
	r.Aside(func() func() {
		var changes []forwarding.Change
		if traffic != nil {
			changes = f.planner.Observe(network, *traffic)
		}
		plan, err := f.planner.Plan(network)
		return func() {
			f.planning = false
			if r.phase != phase {
				return
			}
			if err != nil {
				r.warn("the senders keep their turns, since new ones could not be worked out: %v", err)
			} else {
				f.adopt(plan)
			}
			for _, change := range changes {
				r.links.upkeep.Changed(change.Sender, change.Listeners)
			}
			then()
		}
	})
}

func (f *forwarder) adopt(plan forwarding.Plan) {
	f.plan = plan
	f.setRadios()
	if !f.takesTurns {
		return
	}
	next := &protocol.Timetable{Cycle: plan.Cycle, Turns: []protocol.SendingTurn{}}
	for _, turn := range plan.Turns {
		next.Turns = append(next.Turns, protocol.SendingTurn{
			Node:   turn.Node,
			Flow:   turn.Flow,
			Start:  turn.Start,
			Length: turn.Length,
			Frames: rounded(turn.Frames),
			Hears:  rounded(turn.Hears),
			Feeds:  turn.Feeds,
		})
	}
	if f.timetable != nil {
		next.Number = f.timetable.Number
	}
	if !reflect.DeepEqual(next, f.timetable) {
		next.Number++
		f.timetable = next
	}
}

// roundOpens orders the probes that keep the links current.
func (f *forwarder) roundOpens() {
	share := routineProbes
	if len(f.plan.Unreached) > 0 {
		share = searchingProbes
		if len(f.plan.Turns) == 0 {
			share = idleProbes
		}
	}
	f.run.links.probe(share, f.plan.Unreached)
}

// network is what the planner is shown.
func (f *forwarder) network() forwarding.Network {
	r := f.run
	n := forwarding.Network{Now: r.clock.Now()}
	if listed := r.Experiment.Links; len(listed) > 0 {
		allowed := map[[2]int]bool{}
		for _, link := range listed {
			allowed[[2]int{link.From, link.To}] = true
		}
		n.MayUse = func(from, to int) bool { return allowed[[2]int{from, to}] }
	}
	for _, m := range r.nodes {
		n.Nodes = append(n.Nodes, forwarding.Node{
			Present:  m.present(),
			Power:    m.powerOrZero(),
			Backoff:  cmp.Or(m.radio.Backoff, mac.MeanBackoff(mac.DefaultWindow, mac.Slot)),
			Rate:     m.rate(),
			FreeRate: f.allocates && m.rates() != nil,
		})
	}
	for i := range r.join.Flows {
		flow := &r.Experiment.Flows[i]
		demand, active := f.demand(i)
		if !active {
			continue
		}
		planned := forwarding.Flow{
			ID:         i,
			Source:     flow.Source,
			MayRelay:   flow.MayRelay,
			FrameBytes: protocol.HeaderSize + flow.BodySize(),
			SendRate:   flow.SendRate,
			Demand:     demand,
		}
		for _, receiver := range flow.Receivers {
			planned.Receivers = append(planned.Receivers, receiver.Node)
		}
		n.Flows = append(n.Flows, planned)
	}
	return n
}

// demand is the packets a second that a flow can use in the next round, or 0 for any number.
func (f *forwarder) demand(index int) (perSecond float64, active bool) {
	const (
		// A flow that has stopped offering keeps its turns for this long after its last packet, for what is still on its way.
		draining = time.Second
		// Datagrams come as they will, so their flow has room to grow by this factor in a round, and never less than a trickle.
		growth, trickle = 2, 50
	)
	r := f.run
	flow := &r.Experiment.Flows[index]
	if !f.takesTurns {
		return flow.Rate, flow.Transport == spec.Coded
	}
	var now time.Duration
	if r.begun {
		now = r.elapsed()
	}
	nextRoundEnds := now + r.rounds.length + r.rounds.roundTrip
	if r.join.Flows[index].Forwarding != spec.Planned || flow.Start > nextRoundEnds || flow.Stop <= now || r.complete(index) {
		return 0, false
	}
	activity := f.activity[index]
	switch {
	case !r.nodes[flow.Source].offers(flow):
		return cmp.Or(flow.Rate, math.MaxFloat32), activity.moved > 0 && now-activity.moved < draining
	case flow.UDPIn != "":
		return max(trickle, growth*activity.offered), true
	}
	return flow.Rate, true
}

func (f *forwarder) noteActivity() {
	// A rate that has been offered is remembered with this weight from round to round.
	const memory = 0.9
	r := f.run
	for i, flow := range r.join.Flows {
		activity := &f.activity[i]
		if w := r.nodes[flow.Source].window; w != nil && w.Length > 0 {
			activity.offered = max(memory*activity.offered, float64(w.Counts[flow.Name].BaseOffered)/w.Length.Seconds())
		}
		for _, receiver := range flow.Receivers {
			if w := r.nodes[receiver.Node].window; w != nil && innovative(w.Counts[flow.Name]) > 0 {
				activity.moved = r.elapsed()
			}
		}
	}
}

func innovative(counts protocol.FlowCounts) (packets int64) {
	for _, link := range counts.From {
		packets += link.Innovative
	}
	return packets
}

// traffic is the round's counts. It shares nothing that the controller goes on changing.
func (f *forwarder) traffic() *forwarding.Traffic {
	r := f.run
	windows := make([]*protocol.Window, len(r.nodes))
	agents := make([]string, len(r.nodes))
	for i, m := range r.nodes {
		windows[i] = m.window
		agents[i] = m.agent
	}
	flows := r.Experiment.Flows
	return &forwarding.Traffic{Length: r.rounds.length, Counts: func(node, flow int) (forwarding.Counts, bool) {
		if windows[node] == nil {
			return forwarding.Counts{}, false
		}
		counts := windows[node].Counts[flows[flow].Name]
		return forwarding.Counts{
			Sent:       counts.Sent,
			Sending:    counts.Sending,
			Innovative: innovative(counts),
			Received:   func(from int) int64 { return counts.From[agents[from]].Received },
		}, true
	}}
}

// airShares gives each sender's share of the time, for a flow.
func (f *forwarder) airShares(flow int) map[int]float64 {
	shares := map[int]float64{}
	for _, turn := range f.plan.Turns {
		if turn.Flow == flow {
			shares[turn.Node] = rounded(float64(turn.Length) / float64(f.plan.Cycle))
		}
	}
	return shares
}

// record writes the shares of the round that has closed, for every node that has ever had one.
func (f *forwarder) record() {
	r := f.run
	at := min(r.elapsed(), r.Experiment.Duration).Round(time.Microsecond)
	var rows []results.Row
	for i, flow := range r.join.Flows {
		shares, activity := f.airShares(i), &f.activity[i]
		for node, m := range r.nodes {
			if _, sends := shares[node]; sends && !slices.Contains(activity.senders, node) {
				activity.senders = append(activity.senders, node)
			}
			if slices.Contains(activity.senders, node) {
				rows = append(rows, results.Row{Time: at, Metric: results.AirShare, Node: m.Name, Flow: flow.Name, Value: shares[node]})
			}
		}
		if len(shares) > 0 {
			activity.lastShares = shares
		}
	}
	r.record(rows)
}

// summarise names each flow's last senders.
func (f *forwarder) summarise() {
	r := f.run
	for i, flow := range r.join.Flows {
		summary := r.Summary.Flows[flow.Name]
		for node, share := range f.activity[i].lastShares {
			if summary.Senders == nil {
				summary.Senders = map[string]results.Sender{}
			}
			summary.Senders[r.nodes[node].Name] = results.Sender{AirShare: share}
		}
	}
}
