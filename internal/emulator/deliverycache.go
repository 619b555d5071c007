package emulator

import (
	"math"

	"github.com/airloop/airloop/internal/model/phy"
)

const deliveryCacheBits = 11

// A deliveryCache keeps recent results of [phy.Scheme.Delivery]. That takes several logarithms and
// exponentials, and without fading or movement a link has the same SINR for frame after frame.
type deliveryCache [1 << deliveryCacheBits]cachedDelivery

type cachedDelivery struct {
	sinr     float64
	bits     int
	scheme   phy.Scheme
	delivery float64
}

func (c *deliveryCache) of(scheme *phy.Scheme, sinr float64, bits int) float64 {
	// This is Fibonacci hashing: the multiplier is 2⁶⁴ over the golden ratio.
	const multiplier = 0x9e3779b97f4a7c15
	key := math.Float64bits(sinr) + uint64(scheme.Legacy) + uint64(bits)
	entry := &c[key*multiplier>>(64-deliveryCacheBits)]
	if entry.sinr != sinr || entry.bits != bits || entry.scheme != *scheme {
		*entry = cachedDelivery{sinr: sinr, bits: bits, scheme: *scheme, delivery: scheme.Delivery(sinr, bits)}
	}
	return entry.delivery
}
