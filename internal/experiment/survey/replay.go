package survey

import (
	"cmp"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// certain is the delivery beyond which a count bounds the SNR, and no longer gives it.
const certain = 0.999

const fadingQuantiles = 200

// A Replay answers for powers that were not surveyed. Delivery climbs from 10% to 90%
// in about 2 dB, so it is not that which is interpolated, but the SNR at which the
// surveyed frames would have been delivered so.
type Replay struct {
	links map[[2]int][]point // by rising power
	noise float64
	rate  radio.BitRate
	bits  int
	// fixed says that deliveries were given without their frames, and so hold for any.
	fixed bool
	// fades stand for the medium's own fading, which then explains the losses. Without any, there is one of 1.
	fades []float64
}

// A point is in dB and dBm. What is not known is NaN.
type point struct{ power, signal, delivery, snr float64 }

// NewReplay takes each surveyed name's node, and the power of soundings that give
// none. Without that, their links are the same at every power. ricianK is nil unless the medium fades.
func NewReplay(s *Survey, nodes map[string]int, power *radio.Power, noise radio.Power, ricianK *float64) *Replay {
	r := &Replay{links: map[[2]int][]point{}, noise: float64(noise), rate: cmp.Or(s.Rate, mac.DefaultRate), bits: 8 * (cmp.Or(s.FrameBytes, 1000) + mac.Overhead)}
	if r.fades = []float64{1}; ricianK != nil {
		r.fades = channel.FadeQuantiles(*ricianK, fadingQuantiles)
	}
	for _, one := range s.Soundings {
		from, fromKnown := nodes[one.From]
		if to, toKnown := nodes[one.To]; fromKnown && toKnown {
			r.links[[2]int{from, to}] = append(r.links[[2]int{from, to}], point{power: orNaN(cmp.Or(one.Power, power)), signal: orNaN(one.Signal), delivery: orNaN(one.Delivery)})
			r.fixed = r.fixed || s.Rate == 0 && one.Delivery != nil && *one.Delivery > 0
		}
	}
	inverse := map[float64]float64{}
	for ends, points := range r.links {
		r.links[ends] = r.calibrate(pooled(points), inverse)
	}
	return r
}

func orNaN[T ~float64](value *T) float64 {
	if value == nil {
		return math.NaN()
	}
	return float64(*value)
}

func known(value float64) bool { return !math.IsNaN(value) }

// pooled averages the points of each power.
func pooled(points []point) (means []point) {
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(a.power, b.power) })
	for len(points) > 0 {
		count := 1
		for count < len(points) && cmp.Compare(points[count].power, points[0].power) == 0 {
			count++
		}
		mean := func(of func(point) float64) float64 {
			sum, n := 0.0, 0.0
			for _, p := range points[:count] {
				if known(of(p)) {
					sum, n = sum+of(p), n+1
				}
			}
			return sum / n
		}
		p := point{power: points[0].power, signal: mean(func(p point) float64 { return p.signal }), delivery: mean(func(p point) float64 { return p.delivery })}
		if known(p.signal) && p.delivery == 0 && count > 1 {
			p.delivery = math.NaN() // it was heard in another row
		}
		means, points = append(means, p), points[count:]
	}
	if len(means) > 1 && !known(means[0].power) {
		return means[1:]
	}
	return means
}

func (r *Replay) curve(snr float64) (delivery float64) {
	for _, fade := range r.fades {
		delivery += channel.OFDMDelivery(fade*math.Pow(10, snr/10), r.rate, r.bits) / float64(len(r.fades))
	}
	return delivery
}

func (r *Replay) snrFor(delivery float64, inverse map[float64]float64) float64 {
	delivery = min(max(delivery, 1-certain), certain)
	if snr, done := inverse[delivery]; done {
		return snr
	}
	low, high := -10.0, 60.0
	for range 24 {
		if middle := (low + high) / 2; r.curve(middle) < delivery {
			low = middle
		} else {
			high = middle
		}
	}
	inverse[delivery] = low
	return low
}

// calibrate gives each point an SNR. One that delivered all or nothing takes it from
// the nearest that lost some, or else from a signal.
func (r *Replay) calibrate(points []point, inverse map[float64]float64) []point {
	partial := func(p point) bool { return p.delivery > 1-certain && p.delivery < certain }
	nearest := func(to point, fits func(point) bool) (best point, found bool) {
		for _, p := range points {
			if fits(p) && (!found || math.Abs(p.power-to.power) < math.Abs(best.power-to.power)) {
				best, found = p, true
			}
		}
		return best, found
	}
	for i, p := range points {
		apart := func(other point) float64 {
			if !known(p.power) {
				return 0
			}
			return p.power - other.power
		}
		guess := math.NaN()
		if heard, found := nearest(p, func(p point) bool { return known(p.signal) }); found {
			points[i].signal = heard.signal + apart(heard)
			guess = points[i].signal - r.noise
		}
		if edge, found := nearest(p, partial); found {
			guess = r.snrFor(edge.delivery, inverse) + apart(edge)
		}
		switch {
		case !known(p.delivery):
			points[i].snr = guess
		case partial(p):
			points[i].snr = r.snrFor(p.delivery, inverse)
		case p.delivery > 0.5:
			points[i].snr = clamp(guess, r.snrFor(1, inverse), math.Inf(1), r.snrFor(1, inverse)+3)
		default:
			points[i].snr = clamp(guess, math.Inf(-1), r.snrFor(0, inverse), r.snrFor(0, inverse)-3)
		}
	}
	if !slices.ContainsFunc(points, func(p point) bool { return p.delivery != 0 || known(p.signal) }) {
		return nil
	}
	return points
}

func clamp(value, low, high, otherwise float64) float64 {
	if !known(value) {
		return otherwise
	}
	return min(max(value, low), high)
}

// at interpolates a link. Beyond the surveyed powers it goes on as it went, by 0 to 1 dB for each dB.
func (r *Replay) at(from, to int, power radio.Power) (snr, signal float64, exists bool) {
	points, x := r.links[[2]int{from, to}], float64(power)
	switch {
	case len(points) == 0:
		return 0, 0, false
	case !known(points[0].power):
		return points[0].snr, points[0].signal, true
	case len(points) == 1:
		return points[0].snr + x - points[0].power, points[0].signal + x - points[0].power, true
	}
	above, _ := slices.BinarySearchFunc(points, x, func(p point, x float64) int { return cmp.Compare(p.power, x) })
	above = min(max(above, 1), len(points)-1)
	a, b := points[above-1], points[above]
	line := func(first, second float64) float64 {
		slope := (second - first) / (b.power - a.power)
		inside := min(max(x, a.power), b.power)
		return first + slope*(inside-a.power) + min(max(slope, 0), 1)*(x-inside)
	}
	return line(a.snr, b.snr), line(a.signal, b.signal), true
}

// Delivery is the chance that a frame's body arrives when nobody else sends, and the signal if that was surveyed.
func (r *Replay) Delivery(from, to int, power radio.Power, rate radio.BitRate, body int) (float64, *radio.Power) {
	snr, signal, exists := r.at(from, to, power)
	if !exists {
		return 0, nil
	}
	delivery := channel.OFDMDelivery(math.Pow(10, snr/10), rate, 8*(body+mac.Overhead))
	if r.fixed {
		delivery = r.curve(snr)
	}
	if !known(signal) {
		return delivery, nil
	}
	return delivery, new(radio.Power(signal).Whole())
}

// Path is for a medium that works out errors from the power that arrives. Where a
// link lost more than its signal explains, as through fading, clear is the share that is left.
func (r *Replay) Path(from, to int, power radio.Power) (milliwatts, clear float64) {
	// Radios report whole dBm.
	const rounding = 0.75
	snr, signal, exists := r.at(from, to, power)
	switch {
	case !exists:
		return 0, 1
	case len(r.fades) == 1 && signal-r.noise > snr+rounding && r.curve(signal-r.noise) > 1-certain:
		return radio.Power(signal).Milliwatts(), r.curve(snr) / r.curve(signal-r.noise)
	}
	return radio.Power(snr + r.noise).Milliwatts(), 1
}
