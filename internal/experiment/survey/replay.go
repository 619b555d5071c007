package survey

import (
	"cmp"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	// usualFrameBytes is assumed for a survey that does not give the size of its frames.
	usualFrameBytes = 1000
	// fadingQuantiles is how many equally likely fades stand for a medium's fading.
	fadingQuantiles = 200
	// signalRounding is how far, in dB, a signal may be off because radios report whole dBm.
	signalRounding = 0.75
)

// A Replay answers for powers that were not surveyed. Delivery climbs from 10% to 90%
// in about 2 dB, so it is not that which is interpolated, but the SNR at which the
// surveyed frames would have been delivered so.
type Replay struct {
	// links has the points of each sender and receiver, by rising power.
	links map[[2]int][]point
	noise float64 // dBm
	curve deliveryCurve
	// anyFrame says that deliveries were given without their frames, and so hold for any.
	anyFrame bool
	// powers are those at which each node was surveyed, if that is known.
	powers map[int]radio.PowerRange
	// source is the survey, for what it says of how it was taken.
	source *Survey
}

// A point is one link at one power, in dB and dBm. What is not known is NaN.
type point struct{ power, signal, delivery, snr float64 }

func known(value float64) bool { return !math.IsNaN(value) }

func orNaN[T ~float64](value *T) float64 {
	if value == nil {
		return math.NaN()
	}
	return float64(*value)
}

// NewReplay takes each surveyed name's node, and the power of soundings that give
// none. Without that, their links are the same at every power. ricianK is nil unless the medium fades.
func NewReplay(s *Survey, nodes map[string]int, power *radio.Power, noise radio.Power, ricianK *float64) *Replay {
	r := &Replay{
		links:  map[[2]int][]point{},
		powers: map[int]radio.PowerRange{},
		source: s,
		noise:  float64(noise),
		curve: deliveryCurve{
			rate:  cmp.Or(s.Rate, mac.DefaultRate),
			bits:  frameBits(cmp.Or(s.FrameBytes, usualFrameBytes)),
			fades: []float64{1},
		},
	}
	if ricianK != nil {
		r.curve.fades = channel.FadeQuantiles(*ricianK, fadingQuantiles)
	}
	for _, one := range s.Soundings {
		from, fromKnown := nodes[one.From]
		to, toKnown := nodes[one.To]
		if !fromKnown || !toKnown {
			continue
		}
		measured := point{
			power:    orNaN(cmp.Or(one.Power, power)),
			signal:   orNaN(one.Signal),
			delivery: orNaN(one.Delivery),
		}
		if sent := cmp.Or(one.Power, power); sent != nil {
			r.notePower(from, *sent)
		}
		ends := [2]int{from, to}
		r.links[ends] = append(r.links[ends], measured)
		if s.Rate == 0 && measured.delivery > 0 {
			r.anyFrame = true
		}
	}
	c := calibrator{curve: r.curve, noise: r.noise, solved: map[float64]float64{}}
	for ends, points := range r.links {
		r.links[ends] = c.calibrate(meansByPower(points))
	}
	return r
}

func (r *Replay) notePower(node int, power radio.Power) {
	tried, known := r.powers[node]
	if !known {
		tried = radio.PowerRange{Min: power, Max: power}
	}
	r.powers[node] = radio.PowerRange{Min: min(tried.Min, power), Max: max(tried.Max, power)}
}

// Powers returns the lowest and the highest at which a node was surveyed, if the survey says.
func (r *Replay) Powers(node int) (tried radio.PowerRange, known bool) {
	tried, known = r.powers[node]
	return tried, known
}

func frameBits(body int) int { return 8 * (body + mac.Overhead) }

func linear(decibels float64) float64 { return math.Pow(10, decibels/10) }

// at interpolates a link. Beyond the surveyed powers it goes on as it went, by 0 to 1 dB for each dB.
func (r *Replay) at(from, to int, power radio.Power) (snr, signal float64, exists bool) {
	points := r.links[[2]int{from, to}]
	if len(points) == 0 {
		return 0, 0, false
	}
	first := points[0]
	if !known(first.power) {
		return first.snr, first.signal, true
	}
	dBm := float64(power)
	if len(points) == 1 {
		return first.snr + dBm - first.power, first.signal + dBm - first.power, true
	}
	next, _ := slices.BinarySearchFunc(points, dBm, func(p point, dBm float64) int { return cmp.Compare(p.power, dBm) })
	next = clamp(next, 1, len(points)-1)
	low, high := points[next-1], points[next]
	inside := clamp(dBm, low.power, high.power)
	interpolate := func(atLow, atHigh float64) float64 {
		slope := (atHigh - atLow) / (high.power - low.power)
		return atLow + slope*(inside-low.power) + clamp(slope, 0, 1)*(dBm-inside)
	}
	return interpolate(low.snr, high.snr), interpolate(low.signal, high.signal), true
}

func clamp[T cmp.Ordered](value, low, high T) T { return min(max(value, low), high) }

// Delivery is the chance that a frame's body arrives when nobody else sends, and the signal if that was surveyed.
func (r *Replay) Delivery(from, to int, power radio.Power, rate radio.BitRate, body int) (float64, *radio.Power) {
	snr, signal, exists := r.at(from, to, power)
	if !exists {
		return 0, nil
	}
	delivery := channel.OFDMDelivery(linear(snr), rate, frameBits(body))
	if r.anyFrame {
		delivery = r.curve.at(snr)
	}
	if !known(signal) {
		return delivery, nil
	}
	return delivery, new(radio.Power(signal).Whole())
}

// Path is for a medium that works out errors from the power that arrives. Where a
// link lost more than its signal explains, as through fading, clear is the share that is left.
func (r *Replay) Path(from, to int, power radio.Power) (milliwatts, clear float64) {
	snr, signal, exists := r.at(from, to, power)
	if !exists {
		return 0, 1
	}
	heardSNR := signal - r.noise
	mediumFades := len(r.curve.fades) > 1
	if !mediumFades && heardSNR > snr+signalRounding && r.curve.at(heardSNR) > 1-certain {
		return radio.Power(signal).Milliwatts(), r.curve.at(snr) / r.curve.at(heardSNR)
	}
	return radio.Power(snr + r.noise).Milliwatts(), 1
}
