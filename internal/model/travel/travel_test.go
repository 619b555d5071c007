package travel

import (
	"math"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/model/channel"
	"pgregory.net/rapid"
)

func TestWaypointsAreReachedOnTime(t *testing.T) {
	for _, loops := range []bool{false, true} {
		plan := Plan{Waypoints: []channel.Point{{X: 6, Y: 8}, {}}, Slowest: 2, Fastest: 2, Pause: time.Second, Loop: loops}
		journey := plan.Begin(channel.Point{}, 0)
		want := []channel.Point{{}, {X: 3, Y: 4}, {X: 6, Y: 8}, {X: 4.2, Y: 5.6}, {X: 1.2, Y: 1.6}, {}}
		if loops {
			want[5] = channel.Point{X: 0.6, Y: 0.8}
		}
		for i, place := range want {
			got, goesOn := journey.At(time.Duration(i) * 2500 * time.Millisecond)
			if got.Distance(place) > 1e-9 || goesOn != (loops || i < 5) {
				t.Errorf("with loop %v, after %g s it is at %v, and goes on: %v", loops, 2.5*float64(i), got, goesOn)
			}
		}
	}
}

func TestRandomWaypointsKeepToTheirAreaSpeedsAndSeed(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		const step = 300 * time.Millisecond
		area := [2]float64{rapid.Float64Range(0, 200).Draw(r, "width"), rapid.Float64Range(0, 200).Draw(r, "depth")}
		plan := Plan{Area: &area, Slowest: 0.5, Fastest: rapid.Float64Range(0.5, 30).Draw(r, "speed"), Seed: rapid.Uint64().Draw(r, "seed")}
		journey, twin := plan.Begin(channel.Point{}, 1), plan.Begin(channel.Point{}, 1)
		var before channel.Point
		for i := range 100 {
			at, _ := journey.At(time.Duration(i) * step)
			if at.X < 0 || at.X > area[0] || at.Y < 0 || at.Y > area[1] || at.Distance(before) > plan.Fastest*step.Seconds()+1e-6 {
				r.Fatalf("it went from %v to %v", before, at)
			}
			before = at
		}
		if at, _ := twin.At(99 * step); at != before {
			r.Fatalf("asked only once, it is at %v and not at %v", at, before)
		}
	})
}

func TestRandomLegsHaveTheMeanLengthOfASquare(t *testing.T) {
	// Two random points of a unit square are this far apart in the mean.
	want := (2 + math.Sqrt2 + 5*math.Log(1+math.Sqrt2)) / 15
	const seconds = 10_000
	journey := Plan{Area: &[2]float64{1, 1}, Slowest: 1, Fastest: 1, Seed: 1}.Begin(channel.Point{}, 0)
	journey.At(seconds * time.Second)
	if got := seconds / float64(journey.legs); math.Abs(got-want) > 0.01 {
		t.Errorf("the mean leg is %.4f, want %.4f", got, want)
	}
}
