package channel

import (
	"math"

	"github.com/airloop/airloop/radio"
)

// A code is a puncturing of 802.11's convolutional code.
type code struct {
	inputBits    float64 // that it takes at a time
	freeDistance float64
	// bitErrors are those of all wrong paths at the free distance, and at each distance after it.
	bitErrors []float64
}

var (
	rateHalf = code{
		inputBits:    1,
		freeDistance: 10,
		bitErrors:    []float64{36, 0, 211, 0, 1404, 0, 11633, 0, 77433},
	}
	rateTwoThirds = code{
		inputBits:    2,
		freeDistance: 6,
		bitErrors:    []float64{3, 70, 285, 1276, 6160, 27128},
	}
	rateThreeQuarters = code{
		inputBits:    3,
		freeDistance: 5,
		bitErrors:    []float64{42, 201, 1492, 10469, 62935, 379644},
	}
	rateFiveSixths = code{
		inputBits:    5,
		freeDistance: 4,
		bitErrors:    []float64{92, 528, 8694, 79453, 792114, 7375573},
	}
)

// decodedErrorRate is the union bound for hard-decision Viterbi decoding.
func (c *code) decodedErrorRate(uncoded float64) float64 {
	bhattacharyya := math.Sqrt(4 * uncoded * (1 - uncoded))
	pathProbability := math.Pow(bhattacharyya, c.freeDistance)
	sum := 0.0
	for _, errors := range c.bitErrors {
		sum += errors * pathProbability
		pathProbability *= bhattacharyya
	}
	return min(1, sum/(2*c.inputBits))
}

// A modulation has an uncoded bit error rate of factor × erfc(√(SINR / symbolEnergy)).
type modulation struct {
	factor       float64
	symbolEnergy float64 // the mean, where neighbouring points are 2 apart
}

var (
	bpsk   = modulation{factor: 0.5, symbolEnergy: 1}
	qpsk   = modulation{factor: 0.5, symbolEnergy: 2}
	qam16  = modulation{factor: 3.0 / 8, symbolEnergy: 10}
	qam64  = modulation{factor: 7.0 / 24, symbolEnergy: 42}
	qam256 = modulation{factor: 15.0 / 64, symbolEnergy: 170}
)

func (m modulation) errorRate(sinr float64) float64 {
	return m.factor * math.Erfc(math.Sqrt(sinr/m.symbolEnergy))
}

// A scheme is a modulation and a code.
type scheme struct {
	modulation modulation
	code       *code
}

func (s scheme) delivery(sinr float64, bits int) float64 {
	uncoded := s.modulation.errorRate(sinr)
	return errorFree(s.code.decodedErrorRate(uncoded), bits)
}

// numberedSchemes has an entry for each MCS of 802.11n and ac.
var numberedSchemes = []scheme{
	{modulation: bpsk, code: &rateHalf},
	{modulation: qpsk, code: &rateHalf},
	{modulation: qpsk, code: &rateThreeQuarters},
	{modulation: qam16, code: &rateHalf},
	{modulation: qam16, code: &rateThreeQuarters},
	{modulation: qam64, code: &rateTwoThirds},
	{modulation: qam64, code: &rateThreeQuarters},
	{modulation: qam64, code: &rateFiveSixths},
	{modulation: qam256, code: &rateThreeQuarters},
	{modulation: qam256, code: &rateFiveSixths},
}

// schemes gives that of each 802.11a/g bit rate.
var schemes = map[radio.BitRate]scheme{
	6 * radio.Mbps:  {modulation: bpsk, code: &rateHalf},
	9 * radio.Mbps:  {modulation: bpsk, code: &rateThreeQuarters},
	12 * radio.Mbps: {modulation: qpsk, code: &rateHalf},
	18 * radio.Mbps: {modulation: qpsk, code: &rateThreeQuarters},
	24 * radio.Mbps: {modulation: qam16, code: &rateHalf},
	36 * radio.Mbps: {modulation: qam16, code: &rateThreeQuarters},
	48 * radio.Mbps: {modulation: qam64, code: &rateTwoThirds},
	54 * radio.Mbps: {modulation: qam64, code: &rateThreeQuarters},
}

// Detectable is the SINR, 4 dB, at which a radio locks on to a preamble.
const Detectable = 2.512

// losslessSINR is 30 dB, at which no rate loses a frame in a billion.
const losslessSINR = 1000

// OFDMDelivery is the probability that an 802.11a/g frame has no error.
func OFDMDelivery(sinr float64, rate radio.BitRate, bits int) float64 {
	if sinr >= losslessSINR {
		return 1
	}
	return schemes[rate].delivery(sinr, bits)
}

// MCSDelivery is [OFDMDelivery] for 802.11n and ac. The SINR is that of one stream, over the whole width.
func MCSDelivery(sinr float64, mcs radio.MCS, bits int) float64 {
	// 256-QAM needs 6 dB more than 64-QAM.
	if sinr >= 4*losslessSINR {
		return 1
	}
	return numberedSchemes[mcs].delivery(sinr, bits)
}
