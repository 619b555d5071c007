package emulator

import (
	"encoding/json"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/model/travel"
)

// The links follow the nodes that travel in steps of stepLength, which is about a wavelength, within these periods.
const (
	stepLength   = 0.1 // m
	shortestStep = 10 * time.Millisecond
	longestStep  = 100 * time.Millisecond
)

// A trip is a journey that a radio is on.
type trip struct {
	*travel.Journey
	began time.Duration
	step  time.Duration
}

// Direct implements the agent's Stage. The directions are [protocol.Directions] in JSON, or nil.
// A radio without a position stays without one.
func (r *Radio) Direct(down bool, directions []byte) {
	if r.listener == nil {
		return
	}
	var parsed protocol.Directions
	if err := json.Unmarshal(directions, &parsed); err == nil && r.at != nil {
		r.follow(parsed)
	}
	if down != r.down {
		r.down = down
		r.world.retuned(r)
		r.sendNext()
	}
}

func (r *Radio) follow(directions protocol.Directions) {
	isRepeat := directions.Number != 0 && directions.Number == r.lastDirections
	plan := directions.Travel
	if isRepeat || plan != nil && !plan.Valid() {
		return
	}
	r.lastDirections = directions.Number
	r.travelOn()
	r.trip = nil
	if plan == nil {
		r.at = &directions.Point
	} else {
		step := min(stepLength/plan.Fastest, longestStep.Seconds())
		r.trip = &trip{
			Journey: plan.Begin(*r.at, travelStreams|uint64(r.index)),
			began:   r.world.clock.Now(),
			step:    max(shortestStep, time.Duration(step*float64(time.Second))),
		}
		r.world.nextStep.NoLaterThan(r.trip.began + r.trip.step)
	}
	r.world.moved()
}

// travelOn brings the radio's position up to date, and reports whether that has changed.
func (r *Radio) travelOn() (moved bool) {
	if r.trip == nil {
		return false
	}
	place, goesOn := r.trip.At(r.world.clock.Now() - r.trip.began)
	if !goesOn {
		r.trip = nil
	}
	moved = place != *r.at
	r.at = &place
	return moved
}

// step moves all the radios together, since any move makes every link stale.
func (w *World) step() {
	moved := false
	for _, r := range w.radios {
		moved = r.travelOn() || moved
		if r.trip != nil {
			w.nextStep.NoLaterThan(w.clock.Now() + r.trip.step)
		}
	}
	if moved {
		w.moved()
	}
}

// Notes implements the agent's Stage.
func (r *Radio) Notes() []byte {
	if r.listener == nil {
		return nil
	}
	lag := r.world.Lag()
	counts := protocol.StageCounts{
		Collisions:   r.collisions,
		NoCollisions: !r.inWiFiMedium(),
		Skipped:      lag.Skipped - r.lagBefore.Skipped,
	}
	// Airloop's own traffic keeps to the emulator's clock, so only other programs feel that it is late.
	if r.stack.deliver != nil {
		counts.Late = lag.Late - r.lagBefore.Late
	}
	if r.at != r.world.experiment.Nodes[r.index].At {
		counts.At = r.at
	}
	if counts.NoCollisions && counts.Skipped == 0 && counts.At == nil {
		return nil
	}
	notes, _ := json.Marshal(counts) // Its numbers are finite.
	return notes
}
