package quantity

import (
	"maps"
	"regexp"
	"slices"
	"strings"
)

// The parts of a quantity, with the characters that [lookalikes] stands in for.
const (
	spacePattern   = "[\\s\u00a0\u202f\u2009]*"
	signPattern    = "[-+\u2212\u2013]?"
	decimalPattern = `(\d+\.?\d*|\.\d+)`
	numberPattern  = signPattern + decimalPattern + "([eE]" + signPattern + `\d+)?`

	// compoundTimePattern is what time.ParseDuration takes, such as 1m30s, with any spaces.
	compoundTimePattern = `^\s*[-+]? *(0|(` + decimalPattern + " *([nu\u00b5\u03bcm] *s|[smh]) *)+)\\s*$"
)

// Regular expressions for the texts that each parser takes, leaving aside how large the value is.
// They are made from the parsers' own tables of units, and mean the same in Go, JavaScript and Python.
var (
	NumberPattern      = withUnit("")
	ProbabilityPattern = withUnitOf(probabilityUnits)
	DecibelsPattern    = withUnitOf(decibelUnits)
	MegahertzPattern   = withUnitOf(frequencyUnits)
	MetresPattern      = withUnitOf(lengthUnits)
	SpeedPattern       = withUnitOf(speedUnits)
	PowerPattern       = withUnit(AnyCase("dbm", "mw", "w"))
	DurationPattern    = withUnit(timeUnitPattern()) + "|" + compoundTimePattern
	BytesPattern       = withUnit(sizeUnitPattern())
	PacketRatePattern  = withUnit(prefixPattern + AnyCase(packetRateUnits...))
	BitRatePattern     = withUnit(prefixPattern + bitRateUnitPattern())
	SplitPattern       = withUnit(`([^,]|\D,|,\D)*`)
)

var prefixPattern = AnyCase(slices.Sorted(maps.Keys(prefixes))...)

func withUnit(unit string) string {
	return "^" + spacePattern + numberPattern + spacePattern + unit + spacePattern + "$"
}

func withUnitOf(units map[string]float64) string {
	return withUnit(AnyCase(slices.Sorted(maps.Keys(units))...))
}

func timeUnitPattern() string {
	return "(" + AnyCase(slices.Sorted(maps.Keys(timeUnits))...) + "|[\u00b5\u03bc][sS])"
}

// sizeUnitPattern insists on the capital B at the end of a unit, as [Bytes] does.
func sizeUnitPattern() string {
	var units []string
	for _, unit := range slices.Sorted(maps.Keys(sizeUnits)) {
		if prefix, endsInB := strings.CutSuffix(unit, "b"); endsInB {
			units = append(units, inAnyCase(prefix)+"B")
		} else {
			units = append(units, inAnyCase(unit))
		}
	}
	return "(" + strings.Join(units, "|") + ")"
}

// bitRateUnitPattern insists on a small b where it stands alone for bits, as [PacketsOrBits] does.
func bitRateUnitPattern() string {
	var units []string
	for _, unit := range bitRateUnits {
		if strings.HasPrefix(unit, "bit") {
			units = append(units, inAnyCase(unit))
		} else {
			units = append(units, "b"+inAnyCase(unit[1:]))
		}
	}
	return "(" + strings.Join(units, "|") + ")"
}

// AnyCase is a regular expression for any one of some words, in capitals or not.
// It spells out both cases, because the patterns of a JSON Schema have no flags.
func AnyCase(words ...string) string {
	patterns := make([]string, len(words))
	for i, word := range words {
		patterns[i] = inAnyCase(word)
	}
	return "(" + strings.Join(patterns, "|") + ")"
}

func inAnyCase(word string) string {
	var pattern strings.Builder
	for _, letter := range strings.Split(word, "") {
		small, capital := strings.ToLower(letter), strings.ToUpper(letter)
		if small == capital {
			pattern.WriteString(regexp.QuoteMeta(letter))
		} else {
			pattern.WriteString("[" + small + capital + "]")
		}
	}
	return pattern.String()
}
