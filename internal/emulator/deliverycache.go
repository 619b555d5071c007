package emulator

import (
	"math"

	"github.com/airloop/airloop/internal/model/phy"
)

// The delivery of a frame takes several logarithms and exponentials, and is needed for every station
// that hears it. This file saves most of that work, and changes no result.

// A sinrBand is where a scheme's delivery is in doubt. Below it no frame arrives, and above it every one does.
type sinrBand struct{ low, high float64 }

func bandOf(scheme phy.Scheme) sinrBand {
	const (
		fewestBits = 8 * ctsBytes
		mostBits   = 8 * mostAggregateBytes
		// No random draw but 0 itself is smaller than this.
		negligible = 0x1p-54
		// The band is found in steps of half a dB, from −10 dB.
		step       = 1.122
		lowestSINR = 0.1
	)
	var band sinrBand
	for sinr := lowestSINR; ; sinr *= step {
		if scheme.Delivery(sinr, fewestBits) < negligible {
			band.low = sinr
		}
		if scheme.Delivery(sinr, mostBits) == 1 {
			band.high = sinr
			return band
		}
	}
}

const deliveryCacheBits = 11

// A deliveryCache keeps each scheme's band, and recent deliveries within it. Without fading
// or movement a link has the same SINR for frame after frame.
type deliveryCache struct {
	bands  map[phy.Scheme]sinrBand
	recent [1 << deliveryCacheBits]cachedDelivery
}

type cachedDelivery struct {
	sinr     float64
	bits     int
	scheme   phy.Scheme
	delivery float64
}

func (c *deliveryCache) band(scheme phy.Scheme) sinrBand {
	band, known := c.bands[scheme]
	if !known {
		band = bandOf(scheme)
		c.bands[scheme] = band
	}
	return band
}

// of is [phy.Scheme.Delivery] for a transmission.
func (c *deliveryCache) of(t *transmission, sinr float64, bits int) float64 {
	if sinr >= t.doubtful.high {
		return 1
	}
	if sinr <= t.doubtful.low {
		return 0
	}
	// This is Fibonacci hashing: the multiplier is 2⁶⁴ over the golden ratio.
	const multiplier = 0x9e3779b97f4a7c15
	key := math.Float64bits(sinr) + uint64(t.scheme.Legacy) + uint64(bits)
	entry := &c.recent[key*multiplier>>(64-deliveryCacheBits)]
	if entry.sinr != sinr || entry.bits != bits || entry.scheme != t.scheme {
		*entry = cachedDelivery{sinr: sinr, bits: bits, scheme: t.scheme, delivery: t.scheme.Delivery(sinr, bits)}
	}
	return entry.delivery
}
