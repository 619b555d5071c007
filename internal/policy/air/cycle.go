package air

import (
	"slices"
	"time"
)

const (
	// A turn's end wastes half a frame on average, and clocks differ by up to clockError.
	// The cycle is long enough for those to take about wastedShare of it.
	clockError  = 500 * time.Microsecond
	wastedShare = 0.02
	// ShortestCycle is the least that a timetable has. A cycle grows in steps of it, up to longestCycle.
	ShortestCycle = 50 * time.Millisecond
	longestCycle  = 300 * time.Millisecond
)

// evenCycles fit the usual round a whole number of times, so that each round's backlogs see the same turns.
var evenCycles = []time.Duration{ShortestCycle, 125 * time.Millisecond, 250 * time.Millisecond}

// CycleFor returns a cycle of which the ends of turns waste about wastedShare. It is given, for each turn,
// the time that one of its frames takes.
func CycleFor(frameTimes []time.Duration) time.Duration {
	var wasted time.Duration
	for _, frameTime := range frameTimes {
		wasted += frameTime/2 + clockError
	}
	cycle := time.Duration(float64(wasted) / wastedShare)
	return min((cycle + ShortestCycle/2).Truncate(ShortestCycle), longestCycle)
}

func cycleOf(group []*Claim) time.Duration {
	var ofBlocks time.Duration
	var frameTimes []time.Duration
	for _, c := range group {
		if c.isBlock() {
			ofBlocks = max(ofBlocks, c.Cycle)
		} else {
			frameTimes = append(frameTimes, c.FrameTime)
		}
	}
	wanted := CycleFor(frameTimes)
	even := evenCycles[0]
	for _, cycle := range evenCycles {
		if cycle <= wanted {
			even = cycle
		}
	}
	return max(even, ofBlocks)
}

// leastShares gives each of a group's claims that has anything to send a turn that a frame fits in. A frame
// that outlasts its turn collides, and its link would then seem too poor to be given more.
func leastShares(group []*Claim) []float64 {
	const (
		leastFrames = 1.5
		// tokenShare lets any other claim send a frame now and then.
		tokenShare = 0.0005
	)
	cycle := cycleOf(group)
	least := slices.Repeat([]float64{tokenShare}, len(group))
	for i, c := range group {
		if c.Load > 0 {
			least[i] = max(tokenShare, leastFrames*float64(c.FrameTime)/float64(cycle))
		}
	}
	return least
}
