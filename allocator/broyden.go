package allocator

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/internal/lattice"
	"github.com/airloop/airloop/radio"
)

const (
	// atCeiling is the share at which there is nothing left to search for.
	atCeiling = 0.97
	// worthTrying is the least gain that the model must promise.
	worthTrying = 1.02
	// A search rests after this many rounds without a gain, for firstRest rounds,
	// and for twice as long each time after.
	fruitlessRounds = 8
	firstRest       = 8
	longestRest     = 512
	// surveyRounds is the most that it takes for every node to be loud once.
	surveyRounds = 12
	// searchWork is the number of links that one round's search may predict.
	searchWork = 120_000
)

// broyden searches in bursts, and holds the best settings in between.
type broyden struct {
	random *rand.Rand
	// The state below is about these flows, without these nodes.
	flows []string
	gone  []bool
	// deaf are the receivers that no flow has reached, though every node has been loud.
	deaf  []int
	box   lattice.Box
	model *model
	tried trials

	searching bool // the round that is being counted has probes
	loud      []int
	opposite  []int // the second half of a pair of probes
	fruitless int
	rest      int
	watch     watch
}

// NewBroyden returns the default policy. Each round it corrects a model of every
// link by a multi-secant Broyden update, and moves to the whole dBm at which the
// model serves the worst receiver best. Where the model sees no gain it probes:
// first with one node loud and the others quiet, which finds links though nothing
// arrives, and then in opposite pairs around the best settings.
func NewBroyden(random *rand.Rand) Policy { return &broyden{random: random} }

func (b *broyden) Decide(o *Observation) (Decision, error) {
	if len(o.Flows) == 0 {
		return Decision{}, nil
	}
	at := appliedPowers(o)
	b.box = boxOf(o, at)
	if len(b.box.Free()) == 0 {
		return Decision{}, nil
	}
	if b.outdated(o) {
		return b.restart(o), nil
	}
	o = o.without(b.deaf)
	if b.searching {
		return b.search(o), nil
	}

	best := b.tried.best()
	switch gain, known := o.worstGain(); {
	case !known:
	case b.watch.changed(gain):
		return b.restart(o), nil
	case b.watch.settled() && b.watch.level < disappointing*best.share():
		// Links that lose the same packets promise more than they carry.
		best.discount(b.watch.level)
		b.watch.rounds = 0
	}
	if b.watch.rounds--; b.watch.rounds > 0 {
		return b.decision(best.at, false), nil
	}
	b.fruitless = 0
	return b.decision(best.at, true), nil
}

// restart forgets a network that has changed, and measures where it stands.
func (b *broyden) restart(o *Observation) Decision {
	b.flows, b.gone, b.deaf = nil, nil, nil
	for _, f := range o.Flows {
		b.flows = append(b.flows, f.Name)
	}
	for _, node := range o.Nodes {
		b.gone = append(b.gone, node.Gone)
	}
	b.model, b.tried = newModel(len(o.Nodes)), nil
	b.loud, b.opposite, b.fruitless, b.rest = nil, nil, 0, firstRest
	return b.decision(appliedPowers(o), true)
}

func (b *broyden) search(o *Observation) Decision {
	for _, node := range b.loud {
		b.model.surveyed[node] = true
	}
	s := b.model.learn(o, b.random)
	if deaf := b.model.unreached(o); deaf != nil {
		b.deaf, b.tried, o = append(b.deaf, deaf...), nil, o.without(deaf)
	}
	share, _ := b.model.measured(s).worth(o)
	if b.tried.record(s.at, share) {
		b.fruitless = 0
	} else if b.loud == nil {
		b.fruitless++
	}
	b.loud = nil

	best := b.tried.best()
	if best.share() < atCeiling && b.fruitless < fruitlessRounds {
		return b.decision(b.next(o, best), true)
	}
	if best.rounds < 2 || !slices.Equal(s.at, best.at) && b.fruitless < 2*fruitlessRounds {
		// One good count may be luck.
		return b.decision(best.at, true)
	}
	b.watch = watch{rounds: b.rest}
	if best.share() >= atCeiling {
		b.watch.rounds = math.MaxInt
	}
	b.rest = min(2*b.rest, longestRest)
	return b.decision(best.at, false)
}

// next returns the settings to try.
func (b *broyden) next(o *Observation, best *trial) []int {
	// A model that keeps being wrong lacks a link.
	if b.fruitless >= 2 {
		if at := b.survey(o); at != nil {
			return at
		}
	}
	at := b.climb(o, best.at)
	if promised, _ := b.model.predict(at).worth(o); promised > worthTrying*best.share()+0.01 && b.tried.find(at) == nil {
		return at
	}
	if at := b.survey(o); at != nil {
		return at
	}
	return b.probe(best.at)
}

// climb finds the model's best settings. A slight pull towards the best so far
// leaves alone the nodes that make no difference.
func (b *broyden) climb(o *Observation, from []int) []int {
	search := lattice.Search{Box: b.box, Heat: 0.3, Tries: searchWork / (len(b.model.links) + 2*len(from)), Value: func(at []int) float64 {
		_, height := b.model.predict(at).worth(o)
		return height - 1e-5*squaredDistance(at, from)
	}}
	at, _ := search.From(from, b.random)
	return at
}

// survey makes the next nodes as loud as they can be heard, or returns nil if all have been.
func (b *broyden) survey(o *Observation) []int {
	at := slices.Clone(b.box.Low)
	group := (len(at) + surveyRounds - 1) / surveyRounds
	for _, node := range append([]int{o.Flows[0].Source}, b.random.Perm(len(at))...) {
		if len(b.loud) < group && !b.model.surveyed[node] && !o.Nodes[node].Gone && !slices.Contains(b.loud, node) {
			at[node], b.loud = b.box.High[node], append(b.loud, node)
		}
	}
	if b.loud == nil {
		return nil
	}
	return at
}

// probe steps away from the centre at random, and the next time in the opposite
// direction, so that the pair gives a central difference.
func (b *broyden) probe(centre []int) []int {
	at := b.opposite
	if b.opposite = nil; at == nil {
		at, b.opposite = slices.Clone(centre), slices.Clone(centre)
		for i := range at {
			step := b.random.IntN(3) - 1
			at[i], b.opposite[i] = at[i]+step, at[i]-step
		}
	}
	b.box.Clamp(at)
	return at
}

func (b *broyden) decision(at []int, probe bool) Decision {
	b.searching = probe
	d := Decision{Probe: probe}
	for _, node := range b.box.Free() {
		d.Settings = append(d.Settings, Setting{Node: node, Power: new(radio.Power(min(max(at[node], b.box.Low[node]), b.box.High[node])))})
	}
	return d
}

func boxOf(o *Observation, at []int) lattice.Box {
	box := lattice.Box{Low: slices.Clone(at), High: slices.Clone(at)}
	for i, node := range o.Nodes {
		if node.PowerRange != nil && !node.Gone {
			box.Low[i], box.High[i] = int(node.PowerRange.Min), int(node.PowerRange.Max)
		}
	}
	return box
}

// outdated reports whether flows or nodes have come or gone. A node that falls
// silent may still be on the air, so that alone disturbs nothing at the ceiling.
func (b *broyden) outdated(o *Observation) bool {
	if !slices.EqualFunc(b.flows, o.Flows, func(name string, f Flow) bool { return name == f.Name }) {
		return true
	}
	for _, f := range o.Flows {
		if slices.ContainsFunc(b.deaf, func(node int) bool {
			return slices.ContainsFunc(f.Counts[node].Links, func(l Link) bool { return l.Innovative > 0 })
		}) {
			return true
		}
	}
	content := !b.searching && b.tried.best().share() >= atCeiling
	for i, node := range o.Nodes {
		if node.Gone != b.gone[i] && !(node.Gone && content) {
			return true
		}
	}
	return false
}
