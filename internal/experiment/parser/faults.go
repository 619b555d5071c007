package parser

import (
	"cmp"
	"slices"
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
	powerCurveKey = schema.Compound{
		Name:  "power_curve",
		Doc:   "Pairs of a setting and the power that an emulated card then sends.",
		Shape: schema.List(schema.Pair(curvePowerType.Shape), 0, schema.Unlimited),
	}
	fixedRateKey = schema.Key[radio.BitRate]{
		Name: "fixed_rate",
		Doc:  "The bit rate at which an emulated card sends, whatever it is asked for.",
		Type: setting.Rate.Type,
	}
	windowResponseKey = schema.Key[float64]{
		Name: "window_response",
		Doc:  "The share of its contention window that an emulated card uses. With 0 it keeps the default window.",
		Type: schema.Probability,
	}
	deafKey = schema.Key[bool]{
		Name: "deaf",
		Doc:  "With true, an emulated card passes on no frame that it receives.",
		Type: schema.Truth,
	}
	holdsBroadcastsKey = schema.Key[bool]{
		Name: "holds_broadcasts",
		Doc:  "With true, an emulated card holds its broadcasts for a beacon, which comes about once a second.",
		Type: schema.Truth,
	}

	faultKeys = schema.Group{
		reportsSignalKey, signalErrorKey, flatPowerKey, powerCurveKey,
		fixedRateKey, windowResponseKey, deafKey, holdsBroadcastsKey,
	}
)

var curvePowerType = schema.Between(schema.Power, -100, 100)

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
	if rate, given := fixedRateKey.Read(f); given {
		faults.FixedRate = rate
	}
	if share, given := windowResponseKey.Read(f); given {
		faults.WindowResponse = &share
		if share == 1 {
			faults.WindowResponse = nil
		}
	}
	if deaf, given := deafKey.Read(f); given {
		faults.Deaf = deaf
	}
	if holds, given := holdsBroadcastsKey.Read(f); given {
		faults.HoldsBroadcasts = holds
	}
}

// readPowerCurve returns the inherited one unless the map gives its own.
func readPowerCurve(f *document.Field, inherited spec.PowerCurve) (curve spec.PowerCurve) {
	points := powerCurveKey.In(f)
	if !points.Given() {
		return inherited
	}
	for _, item := range points.Items() {
		if set, onAir, given := document.Pair(item, "[0dBm, 6dBm]", curvePowerType.Parse); given {
			curve = append(curve, spec.PowerPoint{Set: set, OnAir: onAir})
		}
	}
	slices.SortStableFunc(curve, func(a, b spec.PowerPoint) int { return cmp.Compare(a.Set, b.Set) })
	return curve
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
