package report

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/radio"
)

// unitInLabel finds what may be a unit: in "Load (Mb/s)", "Load [Mb/s]", "Load in Mb/s", "Load, Mb/s" or "Load / Mb/s".
var unitInLabel = regexp.MustCompile(`\s*[(\[](?:in )?([^()\[\]]+)[)\]]|(?:,? in|,| /) (\S+)$`)

// A labelledAmount is an amount in the unit that a label names, and the label without that unit.
type labelledAmount struct {
	quantity.Amount
	name string
}

// inUnitOfLabel returns false if the label names no unit of the amount's kind.
func inUnitOfLabel(amount quantity.Amount, label string) (labelledAmount, bool) {
	for _, match := range unitInLabel.FindAllStringSubmatch(label, -1) {
		unit := match[1] + match[2]
		if number, sameKind := convert(amount, unit); sameKind {
			name := strings.Replace(label, match[0], "", 1)
			return labelledAmount{Amount: quantity.Amount{Number: number, Unit: unit}, name: name}, true
		}
	}
	return labelledAmount{}, false
}

// convert gives an amount's number in another unit, if that is of the same kind.
func convert(amount quantity.Amount, unit string) (number float64, sameKind bool) {
	if amount.Unit == unit {
		return amount.Number, true
	}
	if factor, found := quantity.Factor(amount.Unit, unit); found {
		return amount.Number * factor, true
	}
	// There is no factor between dBm and mW.
	power, err := quantity.Power(strconv.FormatFloat(amount.Number, 'f', -1, 64) + amount.Unit)
	if err != nil {
		return 0, false
	}
	if strings.EqualFold(unit, "dBm") {
		return float64(power), true
	}
	one, err := quantity.Power("1" + unit)
	return ratioOfPowers(power, one), err == nil
}

func ratioOfPowers(power, reference radio.Power) float64 {
	return math.Pow(10, float64(power-reference)/10)
}

// withUnit is the text of an axis. Either part may be empty.
func withUnit(name, unit string) string {
	if name == "" || unit == "" {
		return name + unit
	}
	return name + " (" + unit + ")"
}

// keyAndValue names a swept key's value in a title or a legend, such as "Distance 5 m".
func keyAndValue(style spec.Figures, key, value string) string {
	label := style.Labels[key]
	if label == "" {
		return key + " " + value
	}
	if amount, err := quantity.Split(value); err == nil {
		if shown, named := inUnitOfLabel(amount, label); named {
			return strings.TrimSpace(shown.name + " " + strconv.FormatFloat(shown.Number, 'g', 6, 64) + " " + shown.Unit)
		}
	}
	return label + " " + value
}

// pointName names a point of a sweep by all its keys.
func pointName(style spec.Figures, keys, values []string) string {
	if len(keys) == 0 {
		return "all runs"
	}
	parts := make([]string, len(keys))
	for i, key := range keys {
		parts[i] = keyAndValue(style, key, values[i])
	}
	return strings.Join(parts, ", ")
}
