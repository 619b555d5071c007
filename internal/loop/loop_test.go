package loop

import (
	"cmp"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"
)

func TestTimersFireByTimeAndThenByOrderOfSetting(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		type firing struct {
			timer int
			at    time.Duration
		}
		var clock Clock
		var got, want []firing
		timers := make([]*Timer, 6)
		for i := range timers {
			timers[i] = clock.NewTimer(func() { got = append(got, firing{i, clock.Now()}) })
		}
		for range rapid.IntRange(0, 20).Draw(t, "changes") {
			f := firing{rapid.IntRange(0, 5).Draw(t, "timer"), time.Duration(rapid.IntRange(-1, 3).Draw(t, "at"))}
			want = slices.DeleteFunc(want, func(old firing) bool { return old.timer == f.timer })
			if f.at < 0 {
				timers[f.timer].Stop()
			} else {
				timers[f.timer].At(f.at)
				want = append(want, f)
			}
		}
		slices.SortStableFunc(want, func(a, b firing) int { return cmp.Compare(a.at, b.at) })
		clock.Advance(3)
		if !slices.Equal(got, want) {
			t.Fatalf("fired %v, want %v", got, want)
		}
	})
}

func TestRealCatchesUpAfterAShortStallAndJumpsOverALongOne(t *testing.T) {
	for stall, wantTicks := range map[time.Duration]int{100 * time.Millisecond: 3000, 2 * time.Second: 1202} {
		synctest.Test(t, func(t *testing.T) {
			r, ticks := NewReal(), 0
			r.Do(func() {
				var tick *Timer
				tick = r.Clock().After(time.Millisecond, func() { ticks++; tick.After(time.Millisecond) })
			})
			r.Post(func() { time.Sleep(stall) })
			time.Sleep(3*time.Second + time.Microsecond)
			r.Close()
			if ticks < wantTicks-1 || ticks > wantTicks || (r.Lag().Skipped > 0) != (stall > time.Second) {
				t.Errorf("stall of %v: %d ticks, want %d; skipped %v", stall, ticks, wantTicks, r.Lag().Skipped)
			}
			if r.Do(func() {}) {
				t.Error("work was taken after Close")
			}
		})
	}
}
