package quantity

import "strings"

// Factor is what turns a number in one unit into a number in another, such as 1000 from km to m.
// It returns false unless both are units of one kind.
func Factor(from, to string) (factor float64, found bool) {
	for _, units := range []map[string]float64{lengthUnits, speedUnits, frequencyUnits, probabilityUnits} {
		fromSize, toSize := units[strings.ToLower(from)], units[strings.ToLower(to)]
		if fromSize > 0 && toSize > 0 {
			return fromSize / toSize, true
		}
	}
	for _, sizeOf := range []func(unit string) float64{nanosecondsIn, bitsPerSecondIn, packetsPerSecondIn, bytesIn} {
		fromSize, toSize := sizeOf(from), sizeOf(to)
		if fromSize > 0 && toSize > 0 && !startsWithDigit(from) && !startsWithDigit(to) {
			return fromSize / toSize, true
		}
	}
	return 0, false
}

// startsWithDigit tells of a text that is no unit, although it reads as one after a 1.
func startsWithDigit(text string) bool { return leadingNumber.MatchString(text) }

// packetsPerSecondIn is 0 for what is not a unit of packet rate.
func packetsPerSecondIn(unit string) float64 {
	rate, _ := PacketsOrBits("1" + unit)
	return rate.Packets
}
