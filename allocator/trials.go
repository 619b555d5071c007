package allocator

import (
	"cmp"
	"math"
	"slices"
)

// A trial is what some settings were measured to be worth.
type trial struct {
	at     []int
	rounds float64
	mean   float64
	limit  float64 // what the receivers really gained there, if that was far less
}

func (t *trial) share() float64 { return min(t.mean, t.limit) }

func (t *trial) discount(gained float64) { t.limit = gained }

// trials keep measured values apart from the model's, which may be wrong.
type trials []*trial

const maxTrials = 64

func (ts trials) find(at []int) *trial {
	if i := slices.IndexFunc(ts, func(t *trial) bool { return slices.Equal(t.at, at) }); i >= 0 {
		return ts[i]
	}
	return nil
}

func (ts trials) best() *trial {
	return slices.MaxFunc(ts, func(a, b *trial) int { return cmp.Compare(a.share(), b.share()) })
}

// record reports whether the settings are new and clearly the best.
func (ts *trials) record(at []int, share, weight float64) bool {
	if t := ts.find(at); t != nil {
		t.rounds += weight
		t.mean += (share - t.mean) * weight / min(t.rounds, 4)
		return false
	}
	better := len(*ts) == 0 || share > worthTrying*ts.best().share()+0.001
	if len(*ts) == maxTrials {
		oldest := slices.IndexFunc(*ts, func(t *trial) bool { return t != ts.best() })
		*ts = slices.Delete(*ts, oldest, oldest+1)
	}
	*ts = append(*ts, &trial{at: at, rounds: weight, mean: share, limit: 1})
	return better
}

const (
	// After new settings, relays first hand on what they had stored.
	transientRounds = 3
	settlingRounds  = 8
	// disappointing is the part of its promise below which a trial is distrusted.
	disappointing = 0.5
	// A gain that stays this far from its level means that the network has changed.
	changeRatio  = 0.7
	changeRounds = 4
)

// A watch follows the worst receiver's innovative packets while settings are held.
type watch struct {
	rounds int // left to hold
	seen   int
	level  float64
	off    int // rounds in a row
}

func (w *watch) settled() bool { return w.seen == transientRounds+settlingRounds }

func (w *watch) changed(gain float64) bool {
	w.seen++
	if counted := w.seen - transientRounds; counted <= settlingRounds {
		if counted > 0 {
			w.level += (gain - w.level) / float64(counted)
		}
		return false
	}
	if w.off++; min(gain, w.level) > changeRatio*max(gain, w.level) || math.Abs(gain-w.level) < 0.01 {
		w.off = 0
	}
	return w.off >= changeRounds
}
