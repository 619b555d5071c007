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
	reliable = 0.85
	// fadingVariance is that of one frame's strength under Rayleigh fading, in dB²: the worst to expect.
	fadingVariance = 31
	// deviations is how many standard errors a verdict must be clear of a healthy radio.
	deviations = 3
	// leastSpan is the range of powers, in dB, over which a radio must have been heard.
	// Many healthy cards are flat over a few dB.
	leastSpan = 7
	// A radio that delivers less than this share of a step is stuck, and one that
	// delivers more than faithful is taken at its word.
	stuck, faithful = 0.12, 0.75
)

// A Monitor fits, for each radio, the change in its signal to the change in its power.
type Monitor struct {
	last   map[[2]int]Reading // by sender and listener
	radios []fit
}

// A Reading is what one node heard of another while that kept one power.
type Reading struct {
	Power, Signal  radio.Power
	Sent, Received float64
}

// A fit is a line through the origin, by weighted least squares.
type fit struct {
	squares, products float64 // Σ w step², and Σ w step × change of signal
	low, high         radio.Power
	told              bool
}

// NewMonitor takes every radio at its word.
func NewMonitor(nodes int) *Monitor {
	return &Monitor{last: map[[2]int]Reading{}, radios: make([]fit, nodes)}
}

// Take compares a reading with the link's last.
func (m *Monitor) Take(from, to int, now Reading) {
	if now.Received < 1 || now.Received < reliable*now.Sent {
		return
	}
	link := [2]int{from, to}
	before, known := m.last[link]
	m.last[link] = now
	step := float64(now.Power - before.Power)
	if !known || step == 0 {
		return
	}
	f := &m.radios[from]
	if f.squares == 0 {
		f.low, f.high = now.Power, now.Power
	}
	f.low = min(f.low, now.Power, before.Power)
	f.high = max(f.high, now.Power, before.Power)
	weight := 1 / (fadingVariance * (1/now.Received + 1/before.Received))
	f.squares += weight * step * step
	f.products += weight * step * float64(now.Signal-before.Signal)
}

// Share is 1 until there is evidence of less, and 0 for a radio that is stuck.
func (m *Monitor) Share(node int) float64 {
	f := m.radios[node]
	if f.high-f.low < leastSpan {
		return 1
	}
	share := f.products / f.squares
	switch {
	case share+deviations/math.Sqrt(f.squares) > faithful:
		return 1
	case share < stuck:
		return 0
	}
	return share
}

// Warning returns what is wrong with a radio, the first time that it is asked after that is known.
func (m *Monitor) Warning(node int, name string) string {
	share := m.Share(node)
	if share == 1 || m.radios[node].told {
		return ""
	}
	m.radios[node].told = true
	// Nothing is known of the powers that were not tried.
	tried := fmt.Sprintf("between %g and %g dBm", float64(m.radios[node].low), float64(m.radios[node].high))
	if share == 0 {
		return fmt.Sprintf("%s accepts power commands, but nothing changes on the air %s: its power is stuck, or flat over that range", name, tried)
	}
	return fmt.Sprintf("%s puts only about %.0f%% of each change of power on the air %s", name, 100*share, tried)
}
