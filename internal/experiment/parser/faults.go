package parser

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/radio"
)

// faultKeys are read beside a radio's settings, and cannot change during a run.
var faultKeys = []string{"reports_signal", "signal_error", "flat_power"}

// readFaults lays a map's keys over the faults that it inherits.
func readFaults(f *document.Field, faults *spec.Faults) {
	if reports, given := document.Read(f.Key("reports_signal"), document.Truth); given {
		faults.NoSignal = !reports
	}
	if offset, given := document.Read(f.Key("signal_error"), quantity.Between(quantity.Decibels, -50, 50)); given {
		faults.SignalError = offset
	}
	flat := f.Key("flat_power")
	low, high, given := document.Pair(flat, "[9dBm, 14dBm]", setting.Power.Parse)
	if given && low > high {
		flat.Fail("impossible range: %v is above %v", low, high)
	}
	if given {
		faults.FlatPower = radio.PowerRange{Min: low, Max: high}
	}
}

// The limits leave an agent enough signs of life to stay in its run.
const (
	maxControlDelay = 500 * time.Millisecond
	maxControlLoss  = 0.3
)

func (r *reader) readControl(f *document.Field) {
	r.Control.Delay = document.Get(f.Key("delay"), quantity.Between(quantity.Duration, 0, maxControlDelay))
	r.Control.Loss = document.Get(f.Key("loss"), quantity.Between(quantity.Probability, 0, maxControlLoss))
	f.Close()
}
