package manager

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/radio"
)

const (
	// closeCall is how far one reading's score may be from its assignment's lasting one.
	closeCall  = 0.3
	mostRivals = 4
	// Each rival is held for playoffReadings. The first is not counted, as rate control is still adapting.
	playoffReadings = 5
)

// A playoff holds each of some close assignments for longer. Under rate control the receivers that share
// a channel gain and lose a third from one second to the next, so one reading cannot rank those.
type playoff struct {
	network *network
	rivals  []rival
	turn    int
}

type rival struct {
	channels []radio.Channel // by cell
	overlaps [][]float64
	promise  float64     // its mean score in the trials
	readings [][]float64 // the logs of those in the playoff
}

// closeRivals are the best assignments that were tried, the best first. There is none if that meets every demand.
func (s *channelSearch) closeRivals() (rivals []rival) {
	_, best := s.bestTried()
	for _, t := range s.trials {
		mean := stat.Mean(s.scoresOf(t.channels), nil)
		isKnown := slices.ContainsFunc(rivals, func(r rival) bool { return slices.EqualFunc(r.overlaps, t.overlaps, slices.Equal) })
		if best < allMet && mean > best-closeCall && !isKnown && s.isAllowed(t.channels) {
			rivals = append(rivals, rival{channels: t.channels, overlaps: t.overlaps, promise: mean})
		}
	}
	slices.SortStableFunc(rivals, func(a, b rival) int { return cmp.Compare(b.promise, a.promise) })
	return rivals[:min(len(rivals), mostRivals)]
}

// next takes a reading of the rival whose turn it is, and gives the assignment to measure or to keep.
func (p *playoff) next(logs []float64) ([]radio.Channel, progress) {
	present := &p.rivals[p.turn]
	present.readings = append(present.readings, logs)
	if len(present.readings) == playoffReadings {
		p.turn++
	}
	if p.turn < len(p.rivals) {
		return p.rivals[p.turn].channels, goesOn
	}
	winner := slices.MaxFunc(p.rivals, func(a, b rival) int { return cmp.Compare(p.lasting(a), p.lasting(b)) })
	return winner.channels, finished
}

// lasting is the score of a rival's mean readings. Those are steady enough to go by the very worst demand.
func (p *playoff) lasting(r rival) float64 {
	counted := r.readings[1:]
	means := make([]float64, len(counted[0]))
	for _, logs := range counted {
		floats.AddScaled(means, 1/float64(len(counted)), logs)
	}
	unmet := p.network.unmet(means, p.network.allDemands())
	if p.network.objective != allocator.Worst || len(unmet) == 0 {
		return p.network.score(means, p.network.allDemands())
	}
	return means[slices.MinFunc(unmet, func(a, b int) int { return cmp.Compare(means[a], means[b]) })]
}
