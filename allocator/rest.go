package allocator

import "math"

const (
	// After new settings, relays first hand on what they had stored, so these rounds are ignored.
	transientRounds = 3
	// The level is the mean of so many rounds after those.
	settlingRounds = 8

	// The network has changed if, for changeRounds in a row, the share and its level are
	// further apart than both changeRatio and leastChange.
	changeRounds = 4
	changeRatio  = 0.7
	leastChange  = 0.01
)

// A rest follows the worst receiver's share of the ceiling while settings are held.
type rest struct {
	roundsLeft int
	observed   int     // rounds in which the share was known
	level      float64 // the share at which the network settled
	deviating  int     // rounds in a row in which the share was far from that level
}

// observe takes one round's share.
func (r *rest) observe(share float64) {
	r.observed++
	sinceTransient := r.observed - transientRounds
	if sinceTransient <= 0 {
		return
	}
	if sinceTransient <= settlingRounds {
		r.level += (share - r.level) / float64(sinceTransient)
		return
	}
	nearInRatio := min(share, r.level) > changeRatio*max(share, r.level)
	if nearInRatio || math.Abs(share-r.level) < leastChange {
		r.deviating = 0
		return
	}
	r.deviating++
}

// justSettled reports whether the latest round completed the level.
func (r *rest) justSettled() bool { return r.observed == transientRounds+settlingRounds }

func (r *rest) networkChanged() bool { return r.deviating >= changeRounds }
