// Package mac is the timing of 802.11a/g: how long a frame lasts, and how a
// wanted backoff becomes a contention window.
package mac

import (
	"slices"
	"time"

	"github.com/airloop/airloop/radio"
)

// Intervals of the OFDM physical layer.
const (
	Slot = 9 * time.Microsecond
	SIFS = 16 * time.Microsecond
	DIFS = SIFS + 2*Slot

	preamble = 20 * time.Microsecond // with the SIGNAL field
	symbol   = 4 * time.Microsecond
)

// Overhead is the bytes around a data frame's body.
const Overhead = headerBytes + llcBytes + checksumBytes

const (
	headerBytes   = 24
	llcBytes      = 8
	checksumBytes = 4
)

// Rates lists the bit rates of 802.11a/g.
var Rates = []radio.BitRate{
	6 * radio.Mbps, 9 * radio.Mbps, 12 * radio.Mbps, 18 * radio.Mbps,
	24 * radio.Mbps, 36 * radio.Mbps, 48 * radio.Mbps, 54 * radio.Mbps,
}

// DefaultRate is the bit rate of a radio that has not been given one.
const DefaultRate = 54 * radio.Mbps

// Attempts is how often a unicast frame is sent before it is given up.
const Attempts = 7

// AckBytes is the length of an acknowledgement.
const AckBytes = 14

// AckRate is the highest mandatory rate that is no faster than the frame's.
func AckRate(rate radio.BitRate) radio.BitRate {
	// The mandatory rates are 24, 12 and 6 Mb/s.
	answer := 24 * radio.Mbps
	for answer > rate {
		answer /= 2
	}
	return answer
}

// AckTime is how long the acknowledgement of a frame at that rate is on the air.
func AckTime(rate radio.BitRate) time.Duration { return onAir(AckBytes, AckRate(rate)) }

// UnicastTime is BroadcastTime for a frame that is acknowledged at once.
func UnicastTime(body int, rate radio.BitRate, backoff time.Duration) time.Duration {
	return BroadcastTime(body, rate, backoff) + SIFS + AckTime(rate)
}

// Airtime is how long a data frame with that many bytes of body is on the air.
func Airtime(body int, rate radio.BitRate) time.Duration { return onAir(body+Overhead, rate) }

func onAir(bytes int, rate radio.BitRate) time.Duration {
	const serviceAndTailBits = 16 + 6
	bitsPerSymbol := int(rate / radio.BitRate(time.Second/symbol))
	symbols := (8*bytes + serviceAndTailBits + bitsPerSymbol - 1) / bitsPerSymbol
	return preamble + time.Duration(symbols)*symbol
}

// BroadcastTime is the mean time from one broadcast to the next, for a radio
// that has the channel to itself.
func BroadcastTime(body int, rate radio.BitRate, backoff time.Duration) time.Duration {
	return DIFS + backoff + Airtime(body, rate)
}

// sensitivities has an entry for each of Rates (IEEE 802.11-2020, table 17-18).
var sensitivities = []radio.Power{-82, -81, -79, -77, -74, -70, -66, -65}

// Sensitivity is the weakest signal at which a receiver must take one of Rates. Real cards
// are several dB better, by about the same at each rate.
func Sensitivity(rate radio.BitRate) radio.Power { return sensitivities[slices.Index(Rates, rate)] }
