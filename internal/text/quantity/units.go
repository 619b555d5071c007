package quantity

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/radio"
)

// Power reads dBm, mW or W.
func Power(text string) (radio.Power, error) {
	const example = "13dBm or 20mW"
	value, unit, err := split(text, example)
	if err != nil {
		return 0, err
	}
	switch strings.ToLower(unit) {
	case "dbm":
		return radio.Power(value), nil
	case "w":
		value *= 1000
	case "mw":
	default:
		return 0, badUnit(text, unit, example)
	}
	if value <= 0 {
		return 0, fmt.Errorf("%s is no power at all: it must be above zero", text)
	}
	return radio.FromMilliwatts(value), nil
}

var timeUnits = map[string]float64{
	"ns": 1, "us": 1e3, "ms": 1e6, "msec": 1e6,
	"s": 1e9, "sec": 1e9, "secs": 1e9, "second": 1e9, "seconds": 1e9,
	"m": 60e9, "min": 60e9, "mins": 60e9, "minute": 60e9, "minutes": 60e9,
	"h": 3600e9, "hour": 3600e9, "hours": 3600e9, "d": 86400e9, "day": 86400e9, "days": 86400e9,
}

// Duration reads a time such as 150ms, 2 min or 1m30s. Zero needs no unit.
func Duration(text string) (time.Duration, error) {
	length, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
	if err == nil && !spacedDigits.MatchString(text) {
		return length, nil
	}
	nanoseconds, err := scaled(text, "150ms or 15s", timeUnits)
	if err == nil && math.Abs(nanoseconds) > math.MaxInt64/2 {
		return 0, fmt.Errorf("%s is too long", text)
	}
	return time.Duration(math.Round(nanoseconds)), err
}

// spacedDigits finds "1 5s", which must not be read as 15s.
var spacedDigits = regexp.MustCompile(`[\d.] +[\d.]`)

var sizeUnits = map[string]float64{
	"b": 1, "byte": 1, "bytes": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
	"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30,
}

// Bytes reads a size. MB is 10^6 bytes, and MiB 2^20.
func Bytes(text string) (int64, error) {
	size, err := scaled(text, "1000B or 10MB", sizeUnits)
	whole := math.Round(size)
	switch {
	case err != nil:
		return 0, err
	case strings.HasSuffix(strings.TrimSpace(text), "b"):
		return 0, fmt.Errorf("the small b in %q could mean bits: sizes are in bytes, with a capital B", text)
	case math.Abs(size) > largest:
		return 0, fmt.Errorf("%s is too large", text)
	case math.Abs(size-whole) > 1e-3:
		return 0, fmt.Errorf("%s is not a whole number of bytes", text)
	default:
		return int64(whole), nil
	}
}

// A Rate is given in packets or in bits a second; the other field is zero.
type Rate struct {
	Packets float64 `json:"pps,omitempty"`
	Bits    float64 `json:"bps,omitempty"`
}

// PerSecond is the rate in packets of that many bytes.
func (r Rate) PerSecond(packetSize int) float64 { return r.Packets + r.Bits/float64(8*packetSize) }

// The units of a rate in lower case. Each may have a prefix.
var (
	packetRateUnits = []string{"pps", "p/s", "pkt/s", "pkts/s", "packets/s"}
	bitRateUnits    = []string{"bps", "b/s", "bit", "bit/s", "bits/s", "bit/sec", "bits/sec"}
	prefixes        = map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
)

// cutPrefix separates the k, M or G from a rate's unit.
func cutPrefix(unit string) (factor float64, rest string) {
	first := unit[:min(1, len(unit))]
	if factor, isPrefix := prefixes[strings.ToLower(first)]; isPrefix {
		return factor, unit[len(first):]
	}
	return 1, unit
}

// PacketsOrBits reads a rate above zero, such as 400pps, 18Mbps or 18 Mbit/s.
func PacketsOrBits(text string) (Rate, error) {
	const example = "400pps or 18Mbps"
	value, unit, err := split(text, example)
	if err != nil {
		return Rate{}, err
	}
	factor, base := cutPrefix(unit)
	inLowerCase := strings.ToLower(base)
	inPackets := slices.Contains(packetRateUnits, inLowerCase)
	switch {
	case !inPackets && !slices.Contains(bitRateUnits, inLowerCase):
		return Rate{}, badUnit(text, unit, example)
	case strings.HasPrefix(base, "B") && !strings.HasPrefix(inLowerCase, "bit"):
		return Rate{}, fmt.Errorf("the capital B in %q could mean bytes: rates are in bits, as in 18Mbps", text)
	case value <= 0:
		return Rate{}, fmt.Errorf("%s must be above zero", text)
	case inPackets:
		return Rate{Packets: value * factor}, nil
	}
	return Rate{Bits: value * factor}, nil
}

// InOneUnit rewrites times, bit rates or sizes in the unit of the first, and reports whether
// all are then in one unit. It changes nothing if not.
func InOneUnit(amounts []Amount) bool {
	differs := func(a Amount) bool { return !strings.EqualFold(a.Unit, amounts[0].Unit) }
	if !slices.ContainsFunc(amounts, differs) {
		return true
	}
	for _, sizeOf := range []func(unit string) float64{nanosecondsIn, bitsPerSecondIn, bytesIn} {
		if slices.ContainsFunc(amounts, func(a Amount) bool { return sizeOf(a.Unit) == 0 }) {
			continue
		}
		common := amounts[0].Unit
		for i, a := range amounts {
			amounts[i] = Amount{Number: a.Number * sizeOf(a.Unit) / sizeOf(common), Unit: common}
		}
		return true
	}
	return false
}

// nanosecondsIn is 0 for what is not a unit of time.
func nanosecondsIn(unit string) float64 {
	length, _ := Duration("1" + unit)
	return float64(length)
}

// bitsPerSecondIn is 0 for what is not a unit of bit rate.
func bitsPerSecondIn(unit string) float64 {
	rate, _ := PacketsOrBits("1" + unit)
	return rate.Bits
}

// bytesIn is 0 for what is not a unit of size.
func bytesIn(unit string) float64 {
	bytes, _ := Bytes("1" + unit)
	return float64(bytes)
}

// Size writes a number of bytes for people, to three digits.
func Size(bytes int64) string {
	const step = 1000
	value := float64(bytes)
	for _, unit := range []string{"B", "kB", "MB", "GB"} {
		// From here on, three digits would round up to the next unit.
		if value < step-0.5 {
			return fmt.Sprintf("%.3g %s", value, unit)
		}
		value /= step
	}
	return fmt.Sprintf("%.3g TB", value)
}
