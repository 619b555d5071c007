package channel

import (
	"math"

	"github.com/airloop/airloop/radio"
)

// A code is a puncturing of 802.11's convolutional code: the bits that it takes
// at a time, its free distance, and the bit errors of the paths at that distance and on.
type code struct {
	bits, distance float64
	errors         []float64
}

var (
	half          = code{1, 10, []float64{36, 0, 211, 0, 1404, 0, 11633, 0, 77433}}
	twoThirds     = code{2, 6, []float64{3, 70, 285, 1276, 6160, 27128}}
	threeQuarters = code{3, 5, []float64{42, 201, 1492, 10469, 62935, 379644}}
)

// A mode's uncoded bit error rate is share × erfc(√(SINR / spread)).
type mode struct {
	share, spread float64
	code          *code
}

var modes = map[radio.BitRate]mode{
	6 * radio.Mbps: {0.5, 1, &half}, 9 * radio.Mbps: {0.5, 1, &threeQuarters},
	12 * radio.Mbps: {0.5, 2, &half}, 18 * radio.Mbps: {0.5, 2, &threeQuarters},
	24 * radio.Mbps: {3.0 / 8, 10, &half}, 36 * radio.Mbps: {3.0 / 8, 10, &threeQuarters},
	48 * radio.Mbps: {7.0 / 24, 42, &twoThirds}, 54 * radio.Mbps: {7.0 / 24, 42, &threeQuarters},
}

// flawless is an SINR, 30 dB, at which no rate loses a frame in a billion.
const flawless = 1000

// OFDMDelivery is the probability that an 802.11a/g frame has no error, by the
// union bound for hard-decision Viterbi decoding.
func OFDMDelivery(sinr float64, rate radio.BitRate, bits int) float64 {
	if sinr >= flawless {
		return 1
	}
	m := modes[rate]
	raw := m.share * math.Erfc(math.Sqrt(sinr/m.spread))
	d := math.Sqrt(4 * raw * (1 - raw))
	sum, power := 0.0, math.Pow(d, m.code.distance)
	for _, errors := range m.code.errors {
		sum, power = sum+errors*power, power*d
	}
	return math.Exp(float64(bits) * math.Log1p(-min(1, sum/(2*m.code.bits))))
}
