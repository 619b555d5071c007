// Package radio holds the quantities and settings of an 802.11 radio, whether
// real or emulated.
package radio

import (
	"math"
	"strconv"
)

// Power is a signal level in dBm. Zero is one milliwatt, never "none" or
// "automatic": where a power may be absent, it is a pointer.
type Power float64

// FromMilliwatts converts a linear power.
func FromMilliwatts(milliwatts float64) Power { return Power(10 * math.Log10(milliwatts)) }

// Milliwatts is the linear power.
func (p Power) Milliwatts() float64 { return math.Pow(10, float64(p)/10) }

// Whole rounds to the nearest whole dBm, which is all that nl80211 accepts.
func (p Power) Whole() Power { return Power(int(float64(p) + math.Copysign(0.5, float64(p)))) }

// String gives the power to a hundredth of a dB, with its unit.
func (p Power) String() string {
	rounded := math.Round(float64(p)*100) / 100
	return strconv.FormatFloat(rounded, 'f', -1, 64) + " dBm"
}

// A PowerRange includes both of its ends.
type PowerRange struct {
	Min Power `json:"min_dbm"`
	Max Power `json:"max_dbm"`
}

// Clamp returns the power in the range that is nearest to p.
func (r PowerRange) Clamp(p Power) Power {
	p = max(p, r.Min)
	return min(p, r.Max)
}

// Within returns the whole dBm that both ranges hold, and whether there are any.
func (r PowerRange) Within(limits PowerRange) (PowerRange, bool) {
	lowest := math.Ceil(float64(max(r.Min, limits.Min)))
	highest := math.Floor(float64(min(r.Max, limits.Max)))
	// Whole turns a negative zero, which would be printed as such, into zero.
	both := PowerRange{Min: Power(lowest).Whole(), Max: Power(highest).Whole()}
	return both, both.Min <= both.Max
}

func (r PowerRange) String() string { return r.Min.String() + " to " + r.Max.String() }

// BitRate is a speed in bits a second.
type BitRate int64

// Mbps is a million bits a second.
const Mbps BitRate = 1e6

func (r BitRate) String() string {
	if r == OtherRate {
		return "a rate of 802.11n or later"
	}
	return strconv.FormatFloat(float64(r)/float64(Mbps), 'f', -1, 64) + " Mb/s"
}

// Channel is an 802.11 channel number: 1 to 14 at 2.4 GHz, 32 to 177 at 5 GHz.
type Channel int

// Megahertz is the centre frequency, or 0 if there is no such channel.
func (c Channel) Megahertz() int {
	// These are in MHz, as IEEE 802.11 numbers its channels.
	const (
		spacing   = 5
		start2GHz = 2407
		start5GHz = 5000
		channel14 = 2484
	)
	// At 5 GHz only every fourth number is the centre of a 20 MHz channel.
	lower5GHz := c >= 32 && c <= 144 && c%4 == 0
	upper5GHz := c >= 149 && c <= 177 && c%4 == 1
	switch {
	case c >= 1 && c <= 13:
		return start2GHz + spacing*int(c)
	case c == 14:
		return channel14
	case lower5GHz, upper5GHz:
		return start5GHz + spacing*int(c)
	}
	return 0
}
