package manager

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/model/lattice"
	"github.com/airloop/airloop/radio"
)

const (
	// A search tries at most trialsPerCell assignments for each cell, and mostChannelTrials in all.
	trialsPerCell     = 2
	mostChannelTrials = 40
	// worthMoving is the gain in score for which an assignment is tried.
	worthMoving = 0.03
	// A search in the models looks at searchEffort pairs of cells, within these numbers of tries.
	searchEffort = 2_000_000
	fewestTries  = 100
	mostTries    = 1000
)

// A channelSearch measures which cells harm each other, by putting them on the same channel.
type channelSearch struct {
	network *network
	random  *rand.Rand
	cells   []cell
	cellOf  []int // by demand
	trials  []channelTrial
	playoff *playoff // nil until the trials are over
}

// A channelTrial is a reading with one assignment.
type channelTrial struct {
	channels []radio.Channel // by cell
	overlaps [][]float64     // by cell, and then by other cell
	logs     []float64
}

func newChannelSearch(n *network, random *rand.Rand) *channelSearch {
	s := &channelSearch{network: n, random: random}
	s.cells, s.cellOf = n.cells()
	return s
}

func (s *channelSearch) next(p *plan, measured reading) progress {
	if !slices.ContainsFunc(s.network.nodes, func(node allocator.Node) bool { return node.Channels != nil }) {
		return finished
	}
	channels := make([]radio.Channel, len(s.cells))
	for i, c := range s.cells {
		channels[i] = p.channels[c.nodes[0]]
	}
	s.trials = append(s.trials, channelTrial{channels: channels, overlaps: s.overlaps(channels), logs: measured.logs()})

	chosen, made := s.choose()
	for i, c := range s.cells {
		for _, node := range c.nodes {
			p.channels[node] = chosen[i]
		}
	}
	return made
}

func (s *channelSearch) choose() ([]radio.Channel, progress) {
	if s.playoff != nil {
		return s.playoff.next(s.trials[len(s.trials)-1].logs)
	}
	if len(s.trials) == 1 {
		first := s.trials[0]
		spread := s.spread()
		satisfied := s.network.score(first.logs, s.network.allDemands()) == allMet
		if !s.isAllowed(first.channels) || !satisfied && sharing(s.overlaps(spread)) < sharing(first.overlaps) {
			return spread, goesOn
		}
	}
	budget := min(trialsPerCell*len(s.cells), mostChannelTrials)
	// The later trials make use of what the earlier ones found.
	pessimism := max(0, 2*float64(len(s.trials))/float64(budget)-1)
	models := s.fit(pessimism)
	best, bestScore := s.bestTried()
	if len(s.trials) > budget {
		return s.confirm(best)
	}
	promising, promise := s.search(best, func(channels []radio.Channel) float64 {
		overlaps := s.overlaps(channels)
		if s.wasTried(overlaps) {
			return bestScore - 1 // low, but not a wall that the search could not cross
		}
		return s.network.score(s.predict(models, overlaps), s.network.allDemands())
	})
	needed := bestScore + worthMoving
	if s.isLastSearch() && bestScore < allMet {
		needed = bestScore - closeCall
	}
	if promise < needed {
		return s.confirm(best)
	}
	return promising, goesOn
}

// spread moves each cell in turn to the channel on which it shares least.
func (s *channelSearch) spread() []radio.Channel {
	channels := slices.Clone(s.trials[0].channels)
	for i, c := range s.cells {
		shared := func(channel radio.Channel) float64 { return floats.Sum(s.overlapsOn(channel, i, channels)) }
		least := slices.MinFunc(c.choices, func(a, b radio.Channel) int { return cmp.Compare(shared(a), shared(b)) })
		if shared(least) < shared(channels[i]) || !slices.Contains(c.choices, channels[i]) {
			channels[i] = least
		}
	}
	return channels
}
func sharing(overlaps [][]float64) (sum float64) {
	for _, row := range overlaps {
		sum += floats.Sum(row)
	}
	return sum
}

// search looks for the assignment with the largest value.
func (s *channelSearch) search(from []radio.Channel, value func([]radio.Channel) float64) ([]radio.Channel, float64) {
	const heat = 0.1
	box := lattice.Box{Low: make([]int, len(s.cells))}
	var start []int
	for i, c := range s.cells {
		box.High = append(box.High, len(c.choices)-1)
		start = append(start, max(0, slices.Index(c.choices, from[i])))
	}
	channelsAt := func(point []int) []radio.Channel {
		channels := make([]radio.Channel, len(point))
		for i, choice := range point {
			channels[i] = s.cells[i].choices[choice]
		}
		return channels
	}
	valueAt := func(point []int) float64 { return value(channelsAt(point)) }
	tries := min(max(searchEffort/(len(s.cells)*len(s.cells)), fewestTries), mostTries)
	search := lattice.Search{Box: box, Tries: tries, Heat: heat, Value: valueAt}
	best, bestValue := search.From(start, s.random)
	return channelsAt(best), bestValue
}

// overlaps are by cell, and then by other cell.
func (s *channelSearch) overlaps(channels []radio.Channel) (overlaps [][]float64) {
	for i, channel := range channels {
		overlaps = append(overlaps, s.overlapsOn(channel, i, channels))
	}
	return overlaps
}

// overlapsOn are those that one cell would have on a channel. Cells without traffic harm nobody, and have none.
func (s *channelSearch) overlapsOn(channel radio.Channel, own int, channels []radio.Channel) []float64 {
	overlaps := make([]float64, len(s.cells))
	for i, other := range s.cells {
		if i != own && s.cells[own].busy && other.busy {
			overlaps[i] = s.network.overlap(s.cells[own].nodes[0], channel, other.nodes[0], channels[i])
		}
	}
	return overlaps
}
func (s *channelSearch) isAllowed(channels []radio.Channel) bool {
	return slices.EqualFunc(s.cells, channels, func(c cell, channel radio.Channel) bool {
		return slices.Contains(c.choices, channel)
	})
}

// wasTried reports whether the same cells have shared before, on whichever channels.
func (s *channelSearch) wasTried(overlaps [][]float64) bool {
	return slices.ContainsFunc(s.trials, func(t channelTrial) bool {
		return slices.EqualFunc(t.overlaps, overlaps, slices.Equal)
	})
}

// fit has a model for each demand. A crowded start is left out, since it would make every pair look harmful.
func (s *channelSearch) fit(pessimism float64) []harmModel {
	trials := s.trials
	if len(trials) > 1 && sharing(trials[0].overlaps) > sharing(trials[1].overlaps) {
		trials = trials[1:]
	}
	models := make([]harmModel, len(s.cellOf))
	for demand, own := range s.cellOf {
		var samples []harmSample
		for _, t := range trials {
			sample := harmSample{log: t.logs[demand], best: slices.Max(t.logs), overlaps: s.overlapsOf(own, t.overlaps)}
			samples = append(samples, sample)
		}
		models[demand] = fitHarm(samples, pessimism)
	}
	return models
}

// overlapsOf takes -1 for a demand that keeps to wires.
func (s *channelSearch) overlapsOf(cell int, overlaps [][]float64) []float64 {
	if cell < 0 {
		return make([]float64, len(s.cells))
	}
	return overlaps[cell]
}

func (s *channelSearch) predict(models []harmModel, overlaps [][]float64) []float64 {
	logs := make([]float64, len(models))
	for demand := range models {
		logs[demand] = models[demand].predict(s.overlapsOf(s.cellOf[demand], overlaps))
	}
	return logs
}

// bestTried goes by the mean of each assignment's readings.
func (s *channelSearch) bestTried() (channels []radio.Channel, score float64) {
	score = math.Inf(-1)
	for _, t := range s.trials {
		if mean := stat.Mean(s.scoresOf(t.channels), nil); mean > score && s.isAllowed(t.channels) {
			channels = t.channels
			score = mean
		}
	}
	return channels, score
}

func (s *channelSearch) scoresOf(channels []radio.Channel) (scores []float64) {
	for _, t := range s.trials {
		if slices.Equal(t.channels, channels) {
			scores = append(scores, s.network.score(t.logs, s.network.allDemands()))
		}
	}
	return scores
}

// isLastSearch reports whether no search for powers or contention is to follow, which leaves more time for this one.
func (s *channelSearch) isLastSearch() bool { return !slices.ContainsFunc(s.network.knobs, knob.free) }

// confirm has the best assignment measured again, since one reading may have been lucky. If there is
// time, it is set against its close rivals.
func (s *channelSearch) confirm(best []radio.Channel) ([]radio.Channel, progress) {
	if rivals := s.closeRivals(); len(rivals) > 1 && s.isLastSearch() {
		s.playoff = &playoff{network: s.network, rivals: rivals}
		return rivals[0].channels, goesOn
	}
	if len(s.scoresOf(best)) < confirmations {
		return best, goesOn
	}
	return best, finished
}
