package spec

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/survey"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// Model names a medium.
type Model string

// The media.
const (
	SINR  Model = "sinr"
	Table Model = "table"
	CSMA  Model = "csma"
	WiFi  Model = "wifi"
)

// UsualCarrierSense is the level that 802.11 sets for a 20 MHz channel.
const UsualCarrierSense radio.Power = -82

// Medium is the emulated channel. Real nodes ignore it.
type Medium struct {
	Model          Model       // empty if the file uses no radios
	MaxPower       radio.Power // the emulated radios' ceiling
	PathLoss       channel.PathLoss
	Noise          radio.Power
	ProcessingGain float64

	// These are of the CSMA model.
	Range      float64 // metres
	PacketTime time.Duration

	// These are of the WiFi model.
	CarrierSense radio.Power
	Shadowing    float64 // dB, a standard deviation
	Fading       bool
	RicianK      float64 // linear; 0 is Rayleigh

	Replay       *survey.Replay `json:"-"` // nil without a survey
	SurveyDigest string         `json:",omitempty"`
}

// Contended reports whether radios take turns in the medium.
func (m Medium) Contended() bool { return m.Model == WiFi || m.Model == CSMA }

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
