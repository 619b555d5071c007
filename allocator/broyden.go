package allocator

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/model/lattice"
	"github.com/airloop/airloop/internal/policy/response"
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
	// searchWork is the number of links that one round's search may predict, unless that is too few for leastTries.
	searchWork, leastTries = 120_000, 8
	// manyNodes is the size from which the search also starts from a tree.
	manyNodes = 12
	// With backoffs, a round is long enough for each source to send this many frames, up to a limit.
	framesInRound = 200
	longestRound  = 2 * time.Second
)

// broyden searches in bursts, and holds the best settings in between.
type broyden struct {
	random          *rand.Rand
	withoutJacobian bool
	// The state below is about these flows, without these nodes.
	flows []string
	gone  []bool
	fixed []int // and with these settings out of its hands
	// deaf are the receivers that no flow has reached, though every node has been loud.
	deaf      []int
	nodes     []Node // as last observed
	box       lattice.Box
	model     *model
	responses *response.Monitor
	notes     []string
	sources   []int // of the flows
	tried     trials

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

// NewFirstGuess returns the default policy without its Jacobian: it corrects each link's
// level, and never its slopes. It is here to show what the Broyden update adds.
func NewFirstGuess(random *rand.Rand) Policy { return &broyden{random: random, withoutJacobian: true} }

func (b *broyden) Decide(o *Observation) (Decision, error) {
	if len(o.Flows) == 0 {
		return Decision{}, nil
	}
	at := applied(o)
	if b.responses == nil {
		b.responses = response.NewMonitor(len(o.Nodes))
	}
	b.nodes, b.notes = o.Nodes, checkResponses(b.responses, o)
	if b.box = b.boxAround(at); len(b.box.Free()) == 0 {
		return Decision{Notes: b.notes}, nil
	}
	if b.notes != nil {
		// What was learnt took that radio at its word.
		return b.restart(o), nil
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
	b.flows, b.sources, b.gone, b.deaf = nil, nil, nil, nil
	for _, f := range o.Flows {
		b.flows, b.sources = append(b.flows, f.Name), append(b.sources, f.Source)
	}
	for _, node := range o.Nodes {
		b.gone = append(b.gone, node.Gone)
	}
	b.fixed = fixed(o)
	b.model, b.tried = newModel(len(o.Nodes), b.responses, b.contended()), nil
	b.model.withoutJacobian = b.withoutJacobian
	b.loud, b.opposite, b.fruitless, b.rest = nil, nil, 0, firstRest
	return b.decision(applied(o), true)
}

func (b *broyden) search(o *Observation) Decision {
	for _, node := range b.loud {
		b.model.surveyed[node] = true
	}
	s := b.model.learn(o, b.random)
	for node := 0; node < len(o.Nodes) && b.contended(); node++ {
		// Radios that take turns need no quiet to be heard.
		b.model.surveyed[node] = b.model.surveyed[node] || s.at[node] >= b.box.High[node]
	}
	if deaf := b.model.unreached(o); deaf != nil {
		b.deaf, b.tried, o = append(b.deaf, deaf...), nil, o.without(deaf)
	}
	share, _ := b.model.measured(s).worth(o)
	weight := 1.0
	if slices.ContainsFunc(o.Nodes, func(n Node) bool { return n.Counted == 0 && !n.Gone }) {
		weight = 0.25 // the model stood in for a report, and may have been wrong
	}
	if b.tried.record(s.at, share, weight) {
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
	if len(o.Nodes) > manyNodes {
		if at := b.treePoint(o); b.tried.find(at) == nil {
			return at
		}
	}
	// A model that keeps being wrong lacks a link.
	if b.fruitless >= 2 {
		if at := b.survey(o); at != nil {
			return at
		}
	}
	at := b.climb(o, best.at)
	if promised, _ := b.model.predict(at).worth(o); promised > worthTrying*best.share()+0.002 && b.tried.find(at) == nil {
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
	cost, heat := len(b.model.links)+len(from), 0.3
	if b.contended() {
		cost, heat = 2*cost, 0.1
	}
	search := lattice.Search{Box: b.box, Heat: heat, Tries: max(leastTries, searchWork/cost), Value: func(at []int) float64 {
		_, height := b.model.predict(at).worth(o)
		return height - 1e-5*squaredDistance(at, from)
	}}
	at, _ := search.From(from, b.random)
	return at
}

// survey makes the next nodes as loud as they can be heard, or returns nil if all have been.
func (b *broyden) survey(o *Observation) []int {
	nodes := len(o.Nodes)
	at := slices.Concat(b.box.Low[:nodes], b.tried.best().at[nodes:])
	group := (nodes + surveyRounds - 1) / surveyRounds
	for _, node := range append([]int{o.Flows[0].Source}, b.random.Perm(nodes)...) {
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

func (b *broyden) contended() bool {
	return slices.ContainsFunc(b.nodes, func(n Node) bool { return n.MaxBackoff > n.MinBackoff })
}

func (b *broyden) decision(at []int, probe bool) Decision {
	b.searching, at = probe, slices.Clone(at)
	b.box.Clamp(at)
	d := Decision{Probe: probe, Notes: b.notes}
	for i, node := range b.nodes {
		s, eager := Setting{Node: i}, len(b.nodes)+i
		if b.box.Low[i] < b.box.High[i] {
			s.Power = new(radio.Power(at[i]))
		}
		switch low, high := b.box.Low[eager], b.box.High[eager]; {
		case low == high:
		case at[eager] == high:
			s.Backoff = node.MinBackoff
		case at[eager] == low:
			s.Backoff = node.MaxBackoff
		default:
			s.Backoff = time.Duration(linear(-float64(at[eager])) * float64(time.Millisecond)).Round(time.Microsecond)
		}
		if s.Power != nil || s.Backoff > 0 {
			d.Settings = append(d.Settings, s)
		}
	}
	if b.contended() && b.model.secants != nil {
		sent := b.model.predict(at).sent
		for i, source := range b.sources {
			d.Interval = max(d.Interval, time.Duration(min(framesInRound/(1+sent[i*len(b.nodes)+source]), longestRound.Seconds())*float64(time.Second)))
		}
	}
	return d
}

func (b *broyden) boxAround(at []int) lattice.Box {
	box := lattice.Box{Low: slices.Clone(at), High: slices.Clone(at)}
	for i, node := range b.nodes {
		if node.PowerRange != nil && !node.Gone && b.responses.Share(i) > 0 {
			box.Low[i], box.High[i] = int(node.PowerRange.Min), int(node.PowerRange.Max)
		}
		if eager := len(b.nodes) + i; node.MaxBackoff > 0 && !node.Gone {
			box.Low[eager], box.High[eager] = eagerness(node.MaxBackoff), eagerness(node.MinBackoff)
		}
	}
	return box
}

// fixed is the point with only the settings that may not be changed, as when a person has pinned one.
func fixed(o *Observation) []int {
	at := applied(o)
	for i, node := range o.Nodes {
		if node.PowerRange != nil {
			at[i] = math.MinInt
		}
		if node.MaxBackoff > 0 {
			at[len(o.Nodes)+i] = math.MinInt
		}
	}
	return at
}

// outdated reports whether flows, nodes or pins have come or gone. A node that falls
// silent may still be on the air, so that alone disturbs nothing at the ceiling.
func (b *broyden) outdated(o *Observation) bool {
	if !slices.EqualFunc(b.flows, o.Flows, func(name string, f Flow) bool { return name == f.Name }) || !slices.Equal(b.fixed, fixed(o)) {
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
