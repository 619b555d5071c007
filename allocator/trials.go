package allocator

import (
	"cmp"
	"slices"
)

const (
	maxTrials = 64
	// averagedRounds is about how many of a trial's latest rounds its mean follows.
	averagedRounds = 4
	// A new trial is a gain if it has worthTrying times the best share, and leastGain more.
	leastGain = 0.001
)

// A trial is what some settings were measured to be worth, as a share of the ceiling.
type trial struct {
	at     []int
	rounds float64 // the sum of the weights of the rounds spent there
	mean   float64 // of what the links' counts promised
	limit  float64 // what the receivers really gained there, if that was far less
}

func (t *trial) share() float64 { return min(t.mean, t.limit) }

// trials keep measured values apart from the model's, which may be wrong. The oldest comes first.
type trials []*trial

// find returns nil for settings that have not been tried.
func (ts trials) find(at []int) *trial {
	for _, t := range ts {
		if slices.Equal(t.at, at) {
			return t
		}
	}
	return nil
}

func (ts trials) best() *trial {
	return slices.MaxFunc(ts, func(a, b *trial) int { return cmp.Compare(a.share(), b.share()) })
}

// record takes one round's share. It reports whether the settings are new and clearly the best.
func (ts *trials) record(at []int, share, weight float64) bool {
	if t := ts.find(at); t != nil {
		t.rounds += weight
		t.mean += (share - t.mean) * weight / min(t.rounds, averagedRounds)
		return false
	}
	gained := len(*ts) == 0 || share > worthTrying*ts.best().share()+leastGain
	if len(*ts) == maxTrials {
		ts.forgetOldest()
	}
	*ts = append(*ts, &trial{at: at, rounds: weight, mean: share, limit: 1})
	return gained
}

// forgetOldest drops the oldest trial that is not the best.
func (ts *trials) forgetOldest() {
	oldest := 0
	if (*ts)[0] == ts.best() {
		oldest = 1
	}
	*ts = slices.Delete(*ts, oldest, oldest+1)
}
