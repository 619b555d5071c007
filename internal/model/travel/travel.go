// Package travel moves a node from one waypoint to the next, in straight lines.
package travel

import (
	"math/rand/v2"
	"time"

	"github.com/airloop/airloop/internal/model/channel"
)

// A Plan says how a node travels from wherever it is. It goes to the emulator as JSON.
type Plan struct {
	Waypoints []channel.Point `json:"waypoints,omitempty"`
	// Loop starts the waypoints again after the last.
	Loop bool `json:"loop,omitempty"`
	// Area, in place of waypoints, is the width and depth in metres of the rectangle in which they are drawn
	// for ever. That is the random waypoint model of Johnson and Maltz (1996).
	Area *[2]float64 `json:"area,omitempty"`
	// Each leg's speed is drawn between these, in metres a second.
	Slowest float64 `json:"slowest"`
	Fastest float64 `json:"fastest"`
	// Pause is the stay at each waypoint.
	Pause time.Duration `json:"pause_ns,omitempty"`
	Seed  uint64        `json:"seed"`
}

// shortestLeg keeps a loop through one place from taking no time at all.
const shortestLeg = time.Millisecond

// A Journey is one node's way through a plan. Its times count from its start.
type Journey struct {
	plan   Plan
	random *rand.Rand
	legs   int // that have been begun

	// The present leg: the node sets out at departure, ends the leg at arrival, and pauses until onward.
	from, to                   channel.Point
	departure, arrival, onward time.Duration
	ended                      bool
}

// Begin takes a stream of the plan's seed, which sets the node's draws apart from the others'.
func (p Plan) Begin(from channel.Point, stream uint64) *Journey {
	return &Journey{plan: p, random: rand.New(rand.NewPCG(p.Seed, stream)), to: from}
}

// At returns the node's place, and whether it will move again. The times must not go back.
func (j *Journey) At(elapsed time.Duration) (place channel.Point, goesOn bool) {
	for !j.ended && elapsed >= j.onward {
		j.beginLeg()
	}
	if elapsed >= j.arrival {
		return j.to, !j.ended
	}
	part := float64(elapsed-j.departure) / float64(j.arrival-j.departure)
	return j.from.Towards(j.to, part), true
}

func (j *Journey) beginLeg() {
	// No run lasts this long, and a longer leg could overflow the clock.
	const longestLeg = 100 * 365 * 24 * time.Hour
	next, some := j.nextWaypoint()
	if !some {
		j.ended = true
		return
	}
	j.legs++
	j.from = j.to
	j.to = next
	speed := j.plan.Slowest + j.random.Float64()*(j.plan.Fastest-j.plan.Slowest)
	seconds := min(j.from.Distance(j.to)/speed, longestLeg.Seconds())
	j.departure = j.onward
	j.arrival = j.departure + max(shortestLeg, time.Duration(seconds*float64(time.Second)))
	j.onward = j.arrival + j.plan.Pause
}

func (j *Journey) nextWaypoint() (next channel.Point, some bool) {
	if area := j.plan.Area; area != nil {
		return channel.Point{X: area[0] * j.random.Float64(), Y: area[1] * j.random.Float64(), Z: j.to.Z}, true
	}
	count := len(j.plan.Waypoints)
	if count == 0 || j.legs >= count && !j.plan.Loop {
		return channel.Point{}, false
	}
	return j.plan.Waypoints[j.legs%count], true
}

// Valid reports whether a journey can follow a plan that came over the network.
func (p Plan) Valid() bool { return p.Slowest > 0 && p.Fastest >= p.Slowest && p.Pause >= 0 }
