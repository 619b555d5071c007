package air

import (
	"slices"
	"testing"
	"time"
)

// A turn with frames of 1 ms wastes half of one, and 0.5 ms for the clocks. That is 2% of 50 ms.
func TestTheCycleGrowsWithItsTurnsUpToALimit(t *testing.T) {
	for turns, want := range map[int]time.Duration{
		1:   50 * time.Millisecond,
		4:   200 * time.Millisecond,
		100: 300 * time.Millisecond,
	} {
		frameTimes := slices.Repeat([]time.Duration{time.Millisecond}, turns)
		if got := CycleFor(frameTimes); got != want {
			t.Errorf("%d turns get a cycle of %v, want %v", turns, got, want)
		}
	}
}

func TestACycleWithoutBlocksFitsARoundEvenly(t *testing.T) {
	var claims []Claim
	for node := 1; node < 12; node++ {
		claims = append(claims, busyClaim(unicast(node, 0), 1))
		cycle := NewScheduler().Schedule(inOneRoom(12), claims, 0).Cycle
		if round%cycle != 0 {
			t.Errorf("%d claims get a cycle of %v", len(claims), cycle)
		}
	}
}

func TestAClaimWithATinyBudgetStillHasTimeForAFrame(t *testing.T) {
	poor := busyClaim(unicast(1, 0), 1e-6)
	poor.FrameTime = 2 * time.Millisecond
	timetable := settled(inOneRoom(3), poor, busyClaim(unicast(2, 0), 1))
	var longest time.Duration
	for _, turn := range turnsOf(timetable, poor) {
		longest = max(longest, turn.Length)
	}
	if longest < poor.FrameTime {
		t.Errorf("its longest turn is %v, and a frame takes %v", longest, poor.FrameTime)
	}
}
