package allocator

import (
	"math"
	"slices"

	"github.com/airloop/airloop/internal/model/lattice"
	"github.com/airloop/airloop/internal/model/secant"
)

const (
	// The model must promise worthTrying times the best share, and leastPromise more.
	worthTrying  = 1.02
	leastPromise = 0.002

	// A search surveys after roundsBeforeSurvey without a gain, and rests after fruitlessRounds.
	roundsBeforeSurvey = 2
	fruitlessRounds    = 8
	// The first rest lasts so many rounds, and each later one twice as many, up to the longest.
	firstRest   = 8
	longestRest = 512

	// surveyRounds is the most that it takes for every node to be loud once.
	surveyRounds = 12
	// manyNodes is the size above which the search also starts from a tree.
	manyNodes = 12
	// incompleteWeight is how much a round counts in which the model stood in for a lost report.
	incompleteWeight = 0.25
)

// search learns from a round with probes, and tries another point or begins a rest.
func (b *broyden) search(o *Observation) Decision {
	for _, node := range b.loud {
		b.model.surveyed[node] = true
	}
	s := b.model.learn(o, b.random)
	b.markLoudest(s.at)
	if unreached := b.model.unreached(o); unreached != nil {
		// The earlier trials were rated with these receivers, so they no longer compare.
		b.tried = nil
		b.unreached = append(b.unreached, unreached...)
		o = o.withoutReceivers(unreached)
	}
	b.recordTrial(o, s)
	b.loud = nil

	best := b.tried.best()
	if best.share() < atCeiling && b.fruitless < fruitlessRounds {
		return b.try(b.next(o, best))
	}
	// One good count may be luck, so the best point is measured again before a rest.
	elsewhere := !slices.Equal(s.at, best.at)
	if best.rounds < 2 || (elsewhere && b.fruitless < 2*fruitlessRounds) {
		return b.try(best.at)
	}
	return b.beginRest(best)
}

// markLoudest counts a node at its highest power as surveyed, if the radios take turns.
// They then need no quiet to be heard.
func (b *broyden) markLoudest(at []int) {
	if !b.contended() {
		return
	}
	for node := range b.nodes {
		if at[node] >= b.box.High[node] {
			b.model.surveyed[node] = true
		}
	}
}

// recordTrial rates a round's settings. A survey is not meant to gain, so it is never fruitless.
func (b *broyden) recordTrial(o *Observation, s *sample) {
	share, _ := b.model.measured(s).worth(o)
	weight := 1.0
	if o.lacksReport() {
		weight = incompleteWeight
	}
	gained := b.tried.record(s.at, share, weight)
	if gained {
		b.fruitless = 0
	} else if b.loud == nil {
		b.fruitless++
	}
}

// beginRest holds the best settings. At the ceiling, only a change of the network ends the rest.
func (b *broyden) beginRest(best *trial) Decision {
	b.rest = rest{roundsLeft: b.nextRest}
	if best.share() >= atCeiling {
		b.rest.roundsLeft = math.MaxInt
	}
	b.nextRest = min(2*b.nextRest, longestRest)
	return b.hold(best.at)
}

// next returns the settings to try.
func (b *broyden) next(o *Observation, best *trial) []int {
	if len(o.Nodes) > manyNodes {
		if at := b.treePoint(o); b.tried.find(at) == nil {
			return at
		}
	}
	// A model that keeps being wrong lacks a link.
	if b.fruitless >= roundsBeforeSurvey {
		if at := b.survey(o); at != nil {
			return at
		}
	}
	at := b.climb(o, best.at)
	promised, _ := b.model.predict(at).worth(o)
	if promised > worthTrying*best.share()+leastPromise && b.tried.find(at) == nil {
		return at
	}
	if at := b.survey(o); at != nil {
		return at
	}
	return b.probe(best.at)
}

// climb finds the model's best settings.
func (b *broyden) climb(o *Observation, from []int) []int {
	const (
		// A climb may predict so many links in all, unless that allows fewer than leastTries.
		linkBudget = 120_000
		leastTries = 8
		// The annealing starts at these temperatures, in the logarithm of the share.
		powerHeat   = 0.3
		backoffHeat = 0.1
		// This slight pull towards the best so far, for each dB squared, leaves alone the
		// nodes that make no difference.
		pull = 1e-5
	)
	costOfTry := len(b.model.links) + len(from)
	heat := powerHeat
	if b.contended() {
		costOfTry *= 2
		heat = backoffHeat
	}
	search := lattice.Search{
		Box:   b.box,
		Heat:  heat,
		Tries: max(leastTries, linkBudget/costOfTry),
		Value: func(at []int) float64 {
			_, logShare := b.model.predict(at).worth(o)
			return logShare - pull*secant.SquaredDistance(at, from)
		},
	}
	at, _ := search.From(from, b.random)
	return at
}

// survey makes the next few nodes loud and all others quiet, beginning with the first flow's
// source. It returns nil if every node has had its turn.
func (b *broyden) survey(o *Observation) []int {
	nodes := len(o.Nodes)
	lowestPowers := b.box.Low[:nodes]
	bestAttemptLevels := b.tried.best().at[nodes:]
	at := slices.Concat(lowestPowers, bestAttemptLevels)

	groupSize := (nodes + surveyRounds - 1) / surveyRounds
	order := append([]int{o.Flows[0].Source}, b.random.Perm(nodes)...)
	for _, node := range order {
		if len(b.loud) == groupSize {
			break
		}
		if b.model.surveyed[node] || o.Nodes[node].Gone || slices.Contains(b.loud, node) {
			continue
		}
		at[node] = b.box.High[node]
		b.loud = append(b.loud, node)
	}
	if b.loud == nil {
		return nil
	}
	return at
}

// probe steps away from the centre at random, and the next time in the opposite
// direction, so that the pair gives a central difference.
func (b *broyden) probe(centre []int) []int {
	if at := b.opposite; at != nil {
		b.opposite = nil
		b.box.Clamp(at)
		return at
	}
	at := slices.Clone(centre)
	b.opposite = slices.Clone(centre)
	for i := range at {
		step := b.random.IntN(3) - 1
		at[i] += step
		b.opposite[i] -= step
	}
	b.box.Clamp(at)
	return at
}
