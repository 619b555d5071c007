package report

import (
	"cmp"
	"math"
	"slices"
	"unicode/utf8"

	"gonum.org/v1/plot"

	"github.com/airloop/airloop/internal/text/quantity"
)

// A keyAxis places the values of a sweep's key. Amounts of one kind are placed by their size.
// Any other values are names, and stand at 0, 1, 2 and so on.
type keyAxis struct {
	values []string
	// places are by value.
	places    []float64
	isNumeric bool
	// label is the axis's text, with any unit.
	label string
}

// newKeyAxis takes the file's label for the key, which may be empty.
func newKeyAxis(key, label string, values []string) keyAxis {
	name := cmp.Or(label, key)
	amounts := amountsOf(values, label)
	var places []float64
	for _, amount := range amounts {
		if !slices.Contains(places, amount.Number) {
			places = append(places, amount.Number)
		}
	}
	if len(values) > 1 && len(places) == len(values) {
		if _, namesUnit := inUnitOfLabel(amounts[0], label); !namesUnit {
			name = withUnit(name, amounts[0].Unit)
		}
		return keyAxis{values: values, places: places, isNumeric: true, label: name}
	}
	axis := keyAxis{values: values, label: name}
	for i := range values {
		axis.places = append(axis.places, float64(i))
	}
	return axis
}

// amountsOf reads values in the unit that a label names, or else in that of the first.
// It returns nil if they are not all amounts of one kind.
func amountsOf(values []string, label string) []quantity.Amount {
	const longestUnit = 6 // More than this after a number is part of a name, such as a folder's.
	var amounts []quantity.Amount
	for _, value := range values {
		amount, err := quantity.Split(value)
		if err != nil || len(amount.Unit) > longestUnit {
			return nil
		}
		if shown, named := inUnitOfLabel(amount, label); named {
			amount = shown.Amount
		}
		amounts = append(amounts, amount)
	}
	if len(amounts) < 2 || quantity.InOneUnit(amounts) {
		return amounts
	}
	// Powers may be a mixture of mW and dBm, between which there is no factor.
	for i, value := range values {
		power, err := quantity.Power(value)
		if err != nil {
			return nil
		}
		amounts[i] = quantity.Amount{Number: float64(power), Unit: "dBm"}
	}
	return amounts
}

func (a keyAxis) placeOf(value string) float64 { return a.places[slices.Index(a.values, value)] }

// spread is the part of the distance between two names that their points take.
const spread = 0.6

// barWidth is 0 for amounts, whose points are joined instead.
func (a keyAxis) barWidth(lines int) float64 {
	if a.isNumeric {
		return 0
	}
	return 0.9 * spread / float64(lines)
}

// offset sets the points of several lines side by side at a name, so that their error bars do not overlap.
func (a keyAxis) offset(line, lines int) float64 {
	if a.isNumeric {
		return 0
	}
	return spread * ((float64(line)+0.5)/float64(lines) - 0.5)
}

// apply gives a plot's axis its range, its label and any names.
func (a keyAxis) apply(axis *plot.Axis) {
	low, high := slices.Min(a.places), slices.Max(a.places)
	margin := 0.5
	if a.isNumeric {
		margin = (high - low) / 20
	} else {
		tickNames(axis, a.values)
	}
	axis.Min, axis.Max = low-margin, high+margin
	axis.Label.Text = a.label
}

// tickNames skips some names if there are many, and slants those that would not fit side by side.
func tickNames(axis *plot.Axis, names []string) {
	const (
		maxTicks = 24
		// These are in characters.
		maxNameLength = 28
		axisLength    = 56
	)
	stride := (len(names) + maxTicks - 1) / maxTicks
	var ticks plot.ConstantTicks
	longest := 0
	for i := 0; i < len(names); i += stride {
		name := shortened(names[i], maxNameLength)
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: name})
		longest = max(longest, utf8.RuneCountInString(name))
	}
	axis.Tick.Marker = ticks
	if longest*len(ticks) > axisLength {
		turnLabels(axis, math.Pi/6)
	}
}
