package manager

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// replays is how often the samples are gone through, so that the last does not undo the others.
const replays = 8

// A harmModel is the interference that one demand has been measured to suffer:
//
//	log throughput = alone − Σ over the other cells of harm × overlap of the channels
type harmModel struct {
	alone float64
	harms []float64 // by cell
}

// A harmSample is one reading of one demand.
type harmSample struct {
	overlaps []float64 // by cell
	log      float64
	best     float64 // the largest log of any demand in that reading
}

// fitHarm fits the model to the samples. A cell that has never shared a channel with the demand is taken to
// do pessimism times the mean harm of the others. With 0 it seems harmless, which has the search try it.
func fitHarm(samples []harmSample, pessimism float64) harmModel {
	cells := len(samples[0].overlaps)
	model := harmModel{alone: aloneLog(samples), harms: make([]float64, cells)}
	met := make([]bool, cells)
	for range replays {
		for _, sample := range samples {
			model.update(sample)
			for cell, overlap := range sample.overlaps {
				met[cell] = met[cell] || overlap > 0
			}
		}
	}
	known := 0.0
	for _, isMet := range met {
		if isMet {
			known++
		}
	}
	mean := floats.Sum(model.harms) / max(1, known)
	for cell, isMet := range met {
		if !isMet {
			model.harms[cell] = pessimism * mean
		}
	}
	return model
}

// aloneLog is what the demand gets on a channel of its own. Until it has had one, the guess is a hopeful
// one: that it has been sharing evenly, and could do as well as any other.
func aloneLog(samples []harmSample) float64 {
	var alone []float64
	for _, sample := range samples {
		if floats.Sum(sample.overlaps) == 0 {
			alone = append(alone, sample.log)
		}
	}
	if alone != nil {
		return floats.Sum(alone) / float64(len(alone))
	}
	best := slices.MaxFunc(samples, func(a, b harmSample) int { return cmp.Compare(a.log, b.log) })
	return max(best.log+math.Log1p(floats.Sum(best.overlaps)), best.best)
}

// update is Broyden's: the least change to the harms that goes halfway to explaining a sample.
func (m *harmModel) update(sample harmSample) {
	length := floats.Dot(sample.overlaps, sample.overlaps)
	if length == 0 {
		return
	}
	miss := m.predict(sample.overlaps) - sample.log
	for cell, overlap := range sample.overlaps {
		m.harms[cell] = max(0, m.harms[cell]+miss*overlap/length/2)
	}
}

func (m *harmModel) predict(overlaps []float64) float64 {
	return m.alone - floats.Dot(m.harms, overlaps)
}
