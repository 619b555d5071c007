package spec

import (
	"slices"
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

// Contended reports whether radios sense the carrier and contend for the medium.
func (m Medium) Contended() bool { return m.Model == WiFi || m.Model == CSMA }

// Faults are the ways in which an emulated card falls short, as real ones do. The zero value has none.
type Faults struct {
	NoSignal    bool
	SignalError float64 // dB, added to each strength that it reports
	// FlatPower is a range of settings over which the power on the air does not change.
	FlatPower radio.PowerRange

	// FixedRate, if set, is the bit rate of every frame, whatever was asked.
	FixedRate radio.BitRate `json:",omitempty"`
	// WindowResponse, if set, is the share of its contention window that the card uses. With 0 it keeps the default.
	WindowResponse *float64 `json:",omitempty"`
	// Deaf says that it passes on no frame that it receives.
	Deaf bool `json:",omitempty"`
	// HoldsBroadcasts says that the card's broadcasts wait for its next beacon.
	HoldsBroadcasts bool `json:",omitempty"`
}

// ChangeTraffic reports whether the faults change which frames are sent or heard, in ways that no model allows for.
func (f Faults) ChangeTraffic() bool {
	return f.FixedRate != 0 || f.WindowResponse != nil || f.Deaf || f.HoldsBroadcasts
}

// A PowerCurve gives the power on the air for some settings, in rising order of those.
type PowerCurve []PowerPoint

// A PowerPoint is one setting of a [PowerCurve].
type PowerPoint struct{ Set, OnAir radio.Power }

// At interpolates. Beyond its ends, the curve goes on at its mean slope.
func (c PowerCurve) At(set radio.Power) radio.Power {
	next := slices.IndexFunc(c, func(p PowerPoint) bool { return p.Set >= set })
	if next == 0 {
		return c[0].OnAir + c.meanSlope()*(set-c[0].Set)
	}
	if next < 0 {
		last := c[len(c)-1]
		return last.OnAir + c.meanSlope()*(set-last.Set)
	}
	low, high := c[next-1], c[next]
	return low.OnAir + (high.OnAir-low.OnAir)*(set-low.Set)/(high.Set-low.Set)
}

// meanSlope is from 0 to 1, and 1 for a curve of one point.
func (c PowerCurve) meanSlope() radio.Power {
	first, last := c[0], c[len(c)-1]
	if first.Set == last.Set {
		return 1
	}
	return min(max((last.OnAir-first.OnAir)/(last.Set-first.Set), 0), 1)
}

// A ControlNetwork is the emulated network between each node and the broker. Real nodes ignore it.
type ControlNetwork struct {
	Delay time.Duration // one way
	Loss  float64
}

// SurveyFile is what the resolved text calls the survey, whose copy lies beside it.
const SurveyFile = "survey.csv"
