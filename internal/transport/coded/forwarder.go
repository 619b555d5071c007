package coded

import (
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/internal/policy/forwarding"
	"github.com/airloop/airloop/internal/transport"
)

// The shares of the air that probes may take.
const (
	searchingProbes = 0.05 // while a receiver is out of reach
	idleProbes      = 0.5  // while all of them are, and the run has no other flows
)

// plannerStream keeps the planner's random numbers apart from each node's and the emulator's.
const plannerStream = 1 << 34

var unplanned = warning.Kind{Name: "unplanned", Weight: warning.Caution}

// A forwarder is the transport's half at the controller. It plans the flows by the run's
// measured links, and with the built-in allocator it also sets the radios.
type forwarder struct {
	transport.Idle
	run     *transport.Run
	links   transport.LinkService
	planner *forwarding.Planner
	// takesTurns is false for flooded flows, which get only their bit rates from the first plan.
	takesTurns bool
	// allocates says that no policy sets the radios in its place.
	allocates bool
	// planning says that the planner is at work aside, and has the table of links to itself.
	planning bool
	stopped  bool

	plan     forwarding.Plan
	granted  map[air.Key]float64 // the share of the air that each of its blocks has
	activity []flowActivity      // for each of the run's flows
}

var _ transport.AirPlanner = (*forwarder)(nil)

func newController(run *transport.Run) transport.Controller {
	warnOfPlacement(run)
	suitAgents(run)
	policy := run.Experiment.Allocator
	f := &forwarder{
		run:        run,
		takesTurns: spec.TakeTurns(run.Plan.Flows),
		allocates:  policy.Method.Searches() && !run.OwnPolicy,
		activity:   make([]flowActivity, len(run.Plan.Flows)),
	}
	choosesRates := f.allocates && policy.AdjustRate
	if !f.takesTurns && !choosesRates {
		return transport.Idle{} // nothing needs measured links
	}
	frameBytes := protocol.MinProbeBytes
	for _, flow := range run.OwnFlows() {
		frameBytes = max(frameBytes, flow.FrameSize())
	}
	f.links = run.MeasureLinks(frameBytes)
	random := rand.New(rand.NewPCG(run.Experiment.Seed, plannerStream))
	f.planner = forwarding.NewPlanner(f.links.Table(), f.allocates && policy.Method == spec.Broyden, random)
	return f
}

// TakesTurns implements [transport.AirPlanner].
func (f *forwarder) TakesTurns() bool { return f.takesTurns }

// Claims implements [transport.AirPlanner].
func (f *forwarder) Claims() []air.Claim { return f.plan.Blocks }

// Granted implements [transport.AirPlanner].
func (f *forwarder) Granted(timetable air.Timetable) {
	f.granted = timetable.Shares
	f.planner.Granted(timetable)
}

// Stop implements [transport.Controller].
func (f *forwarder) Stop() { f.stopped = true }

// Prepare implements [transport.AirPlanner]. It measures the links and makes the first plan.
func (f *forwarder) Prepare(done func()) {
	run := f.run
	plan := func() { f.replan(nil, func() { run.WhenAnswered(done) }) }
	survey := func() {
		f.setRadios()
		run.WhenAnswered(func() { f.links.Survey(plan) })
	}
	if f.allocates && f.takesTurns {
		f.links.CheckPower(survey)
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
	f.run.SetRadios(func(node int, state allocator.Node) allocator.Setting {
		wanted := allocator.Setting{Node: node}
		if f.takesTurns {
			wanted.Backoff = state.MinBackoff
		}
		if f.takesTurns && state.PowerRange != nil {
			wanted.Power = &state.PowerRange.Max
		}
		turn := slices.IndexFunc(f.plan.Turns, func(t forwarding.Turn) bool { return t.Node == node })
		if turn >= 0 {
			wanted.Rate = f.plan.Turns[turn].Rate
		}
		return wanted
	})
}

// Probes implements [transport.AirPlanner].
func (f *forwarder) Probes(usual float64) (share float64, wanted []int) {
	hasAirToItself := len(f.run.Own) == len(f.run.Plan.Flows)
	switch {
	case len(f.plan.Unreached) == 0:
		return usual, nil
	case len(f.plan.Turns) == 0 && hasAirToItself:
		return idleProbes, slices.Clone(f.plan.Unreached)
	}
	return searchingProbes, slices.Clone(f.plan.Unreached)
}

// RoundClosed implements [transport.AirPlanner]. It learns from the round, and plans the next.
func (f *forwarder) RoundClosed(round transport.ClosedRound, done func()) {
	if round.LinksChanged {
		f.planner.LinksChanged()
	}
	f.noteActivity()
	f.recordShares()
	var traffic *forwarding.Traffic
	if round.Usable {
		traffic = f.traffic(round.Length)
	}
	f.replan(traffic, done)
}

// replan thinks aside, since a search in a large network would hold up the controller.
func (f *forwarder) replan(traffic *forwarding.Traffic, done func()) {
	network := f.network()
	f.planning = true
	f.run.Aside(func() func() {
		var changes []forwarding.Change
		if traffic != nil {
			changes = f.planner.Observe(network, *traffic)
		}
		plan, err := f.planner.Plan(network)
		return func() {
			f.planning = false
			if f.stopped {
				return
			}
			if err != nil {
				f.run.Warn(unplanned.Of("the senders keep their turns, since new ones could not be worked out: %v", err))
			} else {
				f.plan = plan
				f.setRadios()
			}
			for _, change := range changes {
				f.links.Changed(change.Sender, change.Listeners)
			}
			done()
		}
	})
}
