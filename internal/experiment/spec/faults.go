package spec

import (
	"time"

	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/radio"
)

// Faults are the ways in which an emulated card falls short, as real ones do. The zero value has none.
type Faults struct {
	NoSignal    bool
	SignalError float64 // dB, added to each strength that it reports
	// FlatPower is a range of settings over which the power on the air does not change.
	FlatPower radio.PowerRange
}

// faultKeys are read beside a radio's settings, and cannot change during a run.
var faultKeys = []string{"reports_signal", "signal_error", "flat_power"}

// read lays a map's keys over the faults that it inherits.
func (faults *Faults) read(f *document.Field) {
	if reports, given := document.Read(f.Key("reports_signal"), truth); given {
		faults.NoSignal = !reports
	}
	if offset, given := document.Read(f.Key("signal_error"), between(quantity.Decibels, -50, 50)); given {
		faults.SignalError = offset
	}
	flat := f.Key("flat_power")
	low, high, given := document.Pair(flat, "[9dBm, 14dBm]", transmitPower)
	if given && low > high {
		flat.Fail("impossible range: %v is above %v", low, high)
	}
	if given {
		faults.FlatPower = radio.PowerRange{Min: low, Max: high}
	}
}

// A ControlNetwork is the emulated network between each node and the broker. Real nodes ignore it.
type ControlNetwork struct {
	Delay time.Duration // one way
	Loss  float64
}

// The limits leave an agent enough signs of life to stay in its run.
const (
	maxControlDelay = 500 * time.Millisecond
	maxControlLoss  = 0.3
)

func (r *reader) readControl(f *document.Field) {
	r.Control.Delay = document.Get(f.Key("delay"), between(quantity.Duration, 0, maxControlDelay))
	r.Control.Loss = document.Get(f.Key("loss"), between(quantity.Probability, 0, maxControlLoss))
	f.Close()
}
