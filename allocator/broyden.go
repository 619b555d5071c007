package allocator

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/model/lattice"
	"github.com/airloop/airloop/internal/policy/response"
)

const (
	// atCeiling is the share of the ceiling at which there is nothing left to search for.
	atCeiling = 0.97
	// disappointing is the part of its promise below which a trial is distrusted.
	disappointing = 0.5

	// With backoffs, a round is long enough for each source to send framesInRound, up to longestRound.
	framesInRound = 200
	longestRound  = 2 * time.Second
)

// broyden searches in bursts, and rests at the best settings in between.
type broyden struct {
	random          *rand.Rand
	withoutJacobian bool
	responses       *response.Monitor // of each radio's signal to its power setting

	// These are of the latest round.
	nodes []Node
	box   lattice.Box // the settings that may be chosen
	notes []string

	// These describe the network at the last restart. When it changes, all that was learnt is void.
	flows   []string
	sources []int  // by flow
	gone    []bool // by node
	fixed   []int  // the settings that may not be changed

	// This is what has been learnt since.
	model     *model
	tried     trials
	unreached []int // the receivers that no flow has reached, though every node has been loud

	searching bool  // the round that is being counted has probes
	loud      []int // the nodes that the round surveys
	opposite  []int // the second point of a pair of probes, until it is tried
	fruitless int   // rounds of searching since the last gain
	nextRest  int   // rounds
	rest      rest
}

// NewBroyden returns the default policy. Each round it corrects a model of every
// link by a multi-secant Broyden update, and moves to the whole dBm at which the
// model serves the worst receiver best. Where the model sees no gain it probes:
// first with one node loud and the others quiet, which finds links though nothing
// arrives, and then in opposite pairs around the best settings.
func NewBroyden(random *rand.Rand) Policy { return &broyden{random: random} }

// NewFirstGuess returns the default policy without its Jacobian: it corrects each link's
// level, and never its slopes. It is here to show what the Broyden update adds.
func NewFirstGuess(random *rand.Rand) Policy { return &broyden{random: random, withoutJacobian: true} }

func (b *broyden) Decide(o *Observation) (Decision, error) {
	if len(o.Flows) == 0 {
		return Decision{}, nil
	}
	if b.responses == nil {
		b.responses = newMonitor(o)
	}
	b.nodes = o.Nodes
	b.notes = checkResponses(b.responses, o)
	b.box = b.boxAround(applied(o))
	if len(b.box.Free()) == 0 {
		return Decision{Notes: b.notes}, nil
	}
	// A note says that some radio does not follow its setting, as the model has assumed so far.
	if b.notes != nil || b.outdated(o) {
		return b.restart(o), nil
	}
	o = o.withoutReceivers(b.unreached)
	if b.searching {
		return b.search(o), nil
	}
	return b.keepResting(o), nil
}

// outdated reports whether flows, nodes or pins have come or gone.
func (b *broyden) outdated(o *Observation) bool {
	sameFlows := slices.EqualFunc(b.flows, o.Flows, func(name string, f Flow) bool { return name == f.Name })
	if !sameFlows || !slices.Equal(b.fixed, fixed(o)) {
		return true
	}
	if slices.ContainsFunc(b.unreached, o.gotInnovative) {
		return true
	}
	// A node that falls silent may still be on the air, so that alone disturbs nothing at the ceiling.
	restingAtCeiling := !b.searching && b.tried.best().share() >= atCeiling
	for i, node := range o.Nodes {
		left := node.Gone && !b.gone[i]
		returned := !node.Gone && b.gone[i]
		if returned || (left && !restingAtCeiling) {
			return true
		}
	}
	return false
}

// restart forgets a network that has changed, and measures where it stands.
func (b *broyden) restart(o *Observation) Decision {
	b.flows = nil
	b.sources = nil
	for _, f := range o.Flows {
		b.flows = append(b.flows, f.Name)
		b.sources = append(b.sources, f.Source)
	}
	b.gone = nil
	for _, node := range o.Nodes {
		b.gone = append(b.gone, node.Gone)
	}
	b.fixed = fixed(o)

	b.model = newModel(len(o.Nodes), b.responses, b.contended())
	b.model.withoutJacobian = b.withoutJacobian
	b.tried = nil
	b.unreached = nil

	b.loud = nil
	b.opposite = nil
	b.fruitless = 0
	b.nextRest = firstRest
	return b.try(applied(o))
}

// keepResting holds the best settings, until the rest is over or the network changes.
func (b *broyden) keepResting(o *Observation) Decision {
	best := b.tried.best()
	if share, known := o.worstShare(); known {
		b.rest.observe(share)
		if b.rest.networkChanged() {
			return b.restart(o)
		}
		if b.rest.justSettled() && b.rest.level < disappointing*best.share() {
			// Links that lose the same packets promise more than they carry.
			best.limit = b.rest.level
			b.rest.roundsLeft = 0
		}
	}
	b.rest.roundsLeft--
	if b.rest.roundsLeft > 0 {
		return b.hold(best.at)
	}
	b.fruitless = 0
	return b.try(best.at)
}

// contended reports whether backoffs are adjusted, which means that the radios take turns.
func (b *broyden) contended() bool {
	return slices.ContainsFunc(b.nodes, func(n Node) bool { return n.MaxBackoff > n.MinBackoff })
}

// try moves to a point, and measures every link there.
func (b *broyden) try(at []int) Decision {
	b.searching = true
	return b.moveTo(at)
}

// hold moves to a point, and leaves the air to the flows.
func (b *broyden) hold(at []int) Decision {
	b.searching = false
	return b.moveTo(at)
}

func (b *broyden) moveTo(at []int) Decision {
	at = slices.Clone(at)
	b.box.Clamp(at)
	return Decision{
		Settings: b.settingsAt(at),
		Probe:    b.searching,
		Interval: b.roundLength(at),
		Notes:    b.notes,
	}
}

// roundLength is how long the slowest source takes to send enough frames at a point.
// It is 0 where backoffs are not adjusted, and before anything has been measured.
func (b *broyden) roundLength(at []int) time.Duration {
	if !b.contended() || b.model.secants == nil {
		return 0
	}
	sent := b.model.predict(at).sent
	var longest time.Duration
	for flow, source := range b.sources {
		perSecond := sent[flow*len(b.nodes)+source]
		seconds := min(framesInRound/(1+perSecond), longestRound.Seconds())
		longest = max(longest, time.Duration(seconds*float64(time.Second)))
	}
	return longest
}
