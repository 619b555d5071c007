// Package quantity reads numbers with units, as people type them. It forgives
// spacing and case, and refuses what could mean two things.
package quantity

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// lookalikes replaces the minus signs, micro signs and spaces that come with text pasted from a paper.
var lookalikes = strings.NewReplacer(
	"\u2212", "-", "\u2013", "-",
	"\u00b5", "u", "\u03bc", "u",
	"\u00a0", " ", "\u202f", " ", "\u2009", " ",
)

var (
	leadingNumber = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`)
	withComma     = regexp.MustCompile(`\d,\d`)
)

// largest keeps every number within an int64.
const largest = 1e18

// The units of each quantity in lower case, with the factor that gives the unit in which it is returned.
var (
	probabilityUnits = map[string]float64{"": 1, "%": 0.01}
	decibelUnits     = map[string]float64{"db": 1}
	frequencyUnits   = map[string]float64{"hz": 1e-6, "khz": 1e-3, "mhz": 1, "ghz": 1e3}
	lengthUnits      = map[string]float64{"": 1, "mm": 0.001, "cm": 0.01, "ft": 0.3048, "m": 1, "km": 1e3}
	speedUnits       = map[string]float64{"cm/s": 0.01, "m/s": 1, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}
)

// split separates the number from its unit.
func split(text, example string) (float64, string, error) {
	if value, unit, ok := splitPlain(text); ok {
		return value, unit, nil
	}
	clean := strings.TrimSpace(lookalikes.Replace(text))
	if withComma.MatchString(clean) {
		return 0, "", fmt.Errorf("the comma in %q could mark decimals or thousands: "+
			"use a point for decimals, and nothing for thousands", text)
	}
	digits := leadingNumber.FindString(clean)
	value, err := strconv.ParseFloat(digits, 64)
	if errors.Is(err, strconv.ErrRange) || math.Abs(value) > largest {
		return 0, "", fmt.Errorf("%q is too large", text)
	}
	if err != nil {
		return 0, "", fmt.Errorf("%q is not a value such as %s", text, example)
	}
	return value, strings.TrimSpace(clean[len(digits):]), nil
}

// splitPlain is a short cut for a number with ASCII letters or % right after it. A table may have millions.
func splitPlain(text string) (value float64, unit string, ok bool) {
	inUnit := func(r rune) bool { return r == '%' || 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' }
	inNumber := func(r rune) bool { return r == '-' || r == '.' || '0' <= r && r <= '9' }
	digits := strings.TrimRightFunc(text, inUnit)
	if strings.TrimLeftFunc(digits, inNumber) != "" {
		return 0, "", false
	}
	value, err := strconv.ParseFloat(digits, 64)
	return value, text[len(digits):], err == nil && math.Abs(value) <= largest
}

func badUnit(text, unit, example string) error {
	if unit == "" {
		return fmt.Errorf("%s needs a unit, as in %s", strings.TrimSpace(text), example)
	}
	return fmt.Errorf("%q is not a unit for this value: write it like %s", unit, example)
}

// scaled reads a quantity whose units, in lower case, differ by a factor.
func scaled(text, example string, units map[string]float64) (float64, error) {
	value, unit, err := split(text, example)
	if err != nil {
		return 0, err
	}
	factor, known := units[strings.ToLower(unit)]
	if !known {
		return 0, badUnit(text, unit, example)
	}
	return value * factor, nil
}

// Number reads a value that has no unit.
func Number(text string) (float64, error) {
	value, unit, err := split(text, "40 or 0.5")
	if err == nil && unit != "" {
		return 0, fmt.Errorf("%q should be a plain number", text)
	}
	return value, err
}

// Integer reads a whole number, in decimal even with leading zeros.
func Integer(text string) (int, error) {
	value, err := Number(text)
	if err == nil && (value != math.Trunc(value) || math.Abs(value) > math.MaxInt32) {
		return 0, fmt.Errorf("%q should be a whole number of at most nine digits", text)
	}
	return int(value), err
}

// Probability reads 0.25 or 25%.
func Probability(text string) (float64, error) {
	p, err := scaled(text, "0.25 or 25%", probabilityUnits)
	if err == nil && (p < 0 || p > 1) {
		return 0, fmt.Errorf("%s is not between 0 and 1 (or 0%% and 100%%)", text)
	}
	return p, err
}

// Decibels reads a gain or a loss.
func Decibels(text string) (float64, error) {
	return scaled(text, "11dB", decibelUnits)
}

// Megahertz reads a frequency.
func Megahertz(text string) (float64, error) {
	return scaled(text, "2400MHz or 5.18GHz", frequencyUnits)
}

// Metres reads a length. Coordinates have no unit, so none is needed.
func Metres(text string) (float64, error) {
	return scaled(text, "16m", lengthUnits)
}

// Speed reads a speed, and returns metres a second.
func Speed(text string) (float64, error) {
	return scaled(text, "1.4m/s", speedUnits)
}

// An Amount is a number, and its unit as it was typed.
type Amount struct {
	Number float64
	Unit   string
}

// Split reads a quantity of any kind.
func Split(text string) (Amount, error) {
	number, unit, err := split(text, "5 or 10dBm")
	return Amount{Number: number, Unit: unit}, err
}
