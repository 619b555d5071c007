package parser

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/radio"
)

// The radio keys that give an emulated card the faults of real ones.
var (
	reportsSignalKey = schema.Key[bool]{
		Name: "reports_signal",
		Doc:  "With false, an emulated card gives no signal strength.",
		Type: schema.Truth,
	}
	signalErrorKey = schema.Key[float64]{
		Name: "signal_error",
		Doc:  "What an emulated card adds to each signal strength.",
		Type: schema.Between(schema.Decibels, -50, 50),
	}
	flatPowerKey = schema.Compound{
		Name:  "flat_power",
		Doc:   "A range of settings over which an emulated card's power does not change.",
		Shape: schema.Pair(setting.Power.Type.Shape),
	}
)

// readFaults lays a map's keys over the faults that it inherits.
func readFaults(f *document.Field, faults *spec.Faults) {
	if reports, given := reportsSignalKey.Read(f); given {
		faults.NoSignal = !reports
	}
	if offset, given := signalErrorKey.Read(f); given {
		faults.SignalError = offset
	}
	if low, high, given := readRange(flatPowerKey.In(f), "[9dBm, 14dBm]", setting.Power.Parse); given {
		faults.FlatPower = radio.PowerRange{Min: low, Max: high}
	}
}

// The limits leave an agent enough signs of life to stay in its run.
const (
	maxControlDelay = 500 * time.Millisecond
	maxControlLoss  = 0.3
)

var (
	controlKey = schema.Compound{
		Name:  "control",
		Doc:   "The emulated network between each node and the broker.",
		Shape: schema.Map(controlDelayKey, controlLossKey),
	}
	controlDelayKey = schema.Key[time.Duration]{
		Name: "delay",
		Doc:  "The delay of a message, one way.",
		Type: schema.Between(schema.Duration, 0, maxControlDelay),
	}
	controlLossKey = schema.Key[float64]{
		Name: "loss",
		Doc:  "The share of messages that are lost, each way.",
		Type: schema.Between(schema.Probability, 0, maxControlLoss),
	}
)

func (r *reader) readControl(f *document.Field) {
	r.Control.Delay = controlDelayKey.Get(f)
	r.Control.Loss = controlLossKey.Get(f)
	f.Close()
}
