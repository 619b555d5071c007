// Package response finds out how much of a change of power each radio puts on the air,
// from the strengths at which others hear it. Some radios read back whatever they were told.
package response

import (
	"fmt"
	"math"

	"github.com/airloop/airloop/radio"
)

const (
	// Only frames that arrive have a signal. Where many are lost, the rest are the lucky
	// ones, and their mean moves less than the power does. So only links that deliver this share count.
	leastDelivery = 0.85
	// fadingVariance is that of one frame's strength under Rayleigh fading, in dB²: the worst to expect.
	fadingVariance = 31
	// deviations is how many standard errors a verdict must be clear of a healthy radio.
	deviations = 3
	// LeastSpan is the range of powers, in dB, over which a radio must have been heard.
	// Many healthy cards are flat over a few dB.
	LeastSpan = 7
	// A radio that delivers less than StuckShare of a step is stuck, and one that
	// delivers more than HealthyShare is taken at its word.
	StuckShare   = 0.12
	HealthyShare = 0.75
)

// A Monitor fits, for each radio, the change in its signal to the change in its power.
type Monitor struct {
	last   map[link]Reading
	radios []fit
}

type link struct{ from, to int }

// A Reading is what one node heard of another while that kept one power.
type Reading struct {
	Power    radio.Power // the sender's setting
	Signal   radio.Power // the mean RSSI
	Sent     float64     // frames
	Received float64
}

// A fit is a line through the origin, by weighted least squares.
type fit struct {
	squares  float64 // Σ weight × step²
	products float64 // Σ weight × step × change of signal
	tried    radio.PowerRange
	assumed  bool
	warned   bool
}

// NewMonitor returns a monitor that takes every radio at its word until it has readings.
func NewMonitor(nodes int) *Monitor {
	return &Monitor{last: map[link]Reading{}, radios: make([]fit, nodes)}
}

// Assume starts a radio from a share that was measured earlier. Enough readings outweigh it.
func (m *Monitor) Assume(node int, share float64) {
	const standardError = 0.02
	f := &m.radios[node]
	f.squares = 1 / (standardError * standardError)
	f.products = f.squares * share
	f.assumed = true
	// Whoever measured it has told the user.
	f.warned = m.Share(node) < 1
}

// Take compares a reading with the last one of the same link.
func (m *Monitor) Take(from, to int, now Reading) {
	if now.Received < 1 || now.Received < leastDelivery*now.Sent {
		return
	}
	key := link{from: from, to: to}
	before, known := m.last[key]
	m.last[key] = now
	step := float64(now.Power - before.Power)
	if !known || step == 0 {
		return
	}
	f := &m.radios[from]
	if f.tried == (radio.PowerRange{}) {
		f.tried = radio.PowerRange{Min: now.Power, Max: now.Power}
	}
	f.tried.Min = min(f.tried.Min, now.Power, before.Power)
	f.tried.Max = max(f.tried.Max, now.Power, before.Power)
	weight := 1 / (fadingVariance * (1/now.Received + 1/before.Received))
	f.squares += weight * step * step
	f.products += weight * step * float64(now.Signal-before.Signal)
}

// Share is the part of a change of power that a radio puts on the air. It is 1 until there
// is evidence of less, and 0 for a radio that is stuck.
func (m *Monitor) Share(node int) float64 {
	f := m.radios[node]
	if f.tried.Max-f.tried.Min < LeastSpan && !f.assumed {
		return 1
	}
	share := f.products / f.squares
	uncertainty := deviations / math.Sqrt(f.squares)
	switch {
	case share+uncertainty > HealthyShare:
		return 1
	case share < StuckShare:
		return 0
	}
	return share
}

// Warning says what is wrong with a radio, once. It is empty if nothing is known to be, or if that has been said.
func (m *Monitor) Warning(node int, name string) string {
	f := &m.radios[node]
	share := m.Share(node)
	if share == 1 || f.warned {
		return ""
	}
	f.warned = true
	// Nothing is known of the powers that were not tried.
	tried := fmt.Sprintf("between %g and %g dBm", float64(f.tried.Min), float64(f.tried.Max))
	if share == 0 {
		return fmt.Sprintf("%s accepts power commands, but nothing changes on the air %s: "+
			"its power is stuck, or flat over that range", name, tried)
	}
	return fmt.Sprintf("%s puts only about %.0f%% of each change of power on the air %s", name, 100*share, tried)
}
