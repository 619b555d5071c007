package spec

import (
	"time"

	"github.com/airloop/airloop/radio"
)

// Faults are the ways in which an emulated card falls short, as real ones do. The zero value has none.
type Faults struct {
	NoSignal    bool
	SignalError float64 // dB, added to each strength that it reports
	// FlatPower is a range of settings over which the power on the air does not change.
	FlatPower radio.PowerRange
}

// A ControlNetwork is the emulated network between each node and the broker. Real nodes ignore it.
type ControlNetwork struct {
	Delay time.Duration // one way
	Loss  float64
}

// SurveyFile is what the resolved text calls the survey, whose copy lies beside it.
const SurveyFile = "survey.csv"
