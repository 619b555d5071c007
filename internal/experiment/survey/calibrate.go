package survey

import (
	"cmp"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

const (
	// certain is the delivery beyond which a count bounds the SNR, and no longer gives it.
	certain = 0.999
	// margin is how far beyond that bound, in dB, a link is put if nothing else is known of it.
	margin = 3

	// The SNR for a delivery is sought between these, in dB, to a few millionths of a dB.
	lowestSNR  = -10.0
	highestSNR = 60.0
	bisections = 24
)

// A deliveryCurve gives the share of the surveyed frames that arrive at each SNR.
type deliveryCurve struct {
	rate radio.BitRate
	bits int
	// fades are equally likely gains of the medium's own fading, which then explains the losses.
	// Without fading there is just a gain of 1.
	fades []float64
}

func (c deliveryCurve) at(snr float64) (delivery float64) {
	for _, fade := range c.fades {
		delivery += channel.OFDMDelivery(fade*linear(snr), c.rate, c.bits) / float64(len(c.fades))
	}
	return delivery
}

// meansByPower averages the points of each power. One without a power counts only if there are no others.
func meansByPower(points []point) (means []point) {
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(a.power, b.power) })
	for len(points) > 0 {
		count := 1
		// Unlike ==, Compare finds two unknown powers equal.
		for count < len(points) && cmp.Compare(points[count].power, points[0].power) == 0 {
			count++
		}
		means = append(means, meanPoint(points[:count]))
		points = points[count:]
	}
	if len(means) > 1 && !known(means[0].power) {
		return means[1:]
	}
	return means
}

func meanPoint(points []point) point {
	mean := point{
		power:    points[0].power,
		signal:   meanOfKnown(points, func(p point) float64 { return p.signal }),
		delivery: meanOfKnown(points, func(p point) float64 { return p.delivery }),
	}
	if known(mean.signal) && mean.delivery == 0 && len(points) > 1 {
		mean.delivery = math.NaN() // one row has it as unheard, but another heard it
	}
	return mean
}

// meanOfKnown is NaN if none is known.
func meanOfKnown(points []point, valueOf func(point) float64) float64 {
	var sum, count float64
	for _, p := range points {
		if value := valueOf(p); known(value) {
			sum += value
			count++
		}
	}
	return sum / count
}

// A calibrator finds the SNRs that explain what a survey measured.
type calibrator struct {
	curve deliveryCurve
	noise float64 // dBm
	// solved has the SNR for each delivery so far, since a large survey has the same ones many times.
	solved map[float64]float64
}

func (c calibrator) snrFor(delivery float64) float64 {
	delivery = clamp(delivery, 1-certain, certain)
	if snr, done := c.solved[delivery]; done {
		return snr
	}
	low, high := lowestSNR, highestSNR
	for range bisections {
		middle := (low + high) / 2
		if c.curve.at(middle) < delivery {
			low = middle
		} else {
			high = middle
		}
	}
	c.solved[delivery] = low
	return low
}

// calibrate gives each of a link's points an SNR. One that delivered all or nothing takes it from
// the nearest that lost some, or else from a signal. A link that was never heard has no points.
func (c calibrator) calibrate(points []point) []point {
	if !slices.ContainsFunc(points, func(p point) bool { return p.delivery != 0 || hasSignal(p) }) {
		return nil
	}
	for i, p := range points {
		guess := math.NaN()
		if heard, found := nearest(points, p.power, hasSignal); found {
			points[i].signal = heard.signal + p.powerAbove(heard)
			guess = points[i].signal - c.noise
		}
		if edge, found := nearest(points, p.power, lostSome); found {
			guess = c.snrFor(edge.delivery) + p.powerAbove(edge)
		}
		points[i].snr = c.snrOf(p, guess)
	}
	return points
}

// snrOf holds a guess, which may be unknown, to what a point's own delivery shows.
func (c calibrator) snrOf(p point, guess float64) float64 {
	deliveredAll := p.delivery >= certain
	switch {
	case !known(p.delivery):
		return guess
	case lostSome(p):
		return c.snrFor(p.delivery)
	case deliveredAll && known(guess):
		return max(guess, c.snrFor(1))
	case deliveredAll:
		return c.snrFor(1) + margin
	case known(guess):
		return min(guess, c.snrFor(0))
	}
	return c.snrFor(0) - margin
}

func hasSignal(p point) bool { return known(p.signal) }

// lostSome reports whether a point delivered neither all nor nothing.
func lostSome(p point) bool { return p.delivery > 1-certain && p.delivery < certain }

// powerAbove is 0 in a survey without powers.
func (p point) powerAbove(other point) float64 {
	if !known(p.power) {
		return 0
	}
	return p.power - other.power
}

// nearest returns the point whose power is nearest, among those that fit.
func nearest(points []point, power float64, fits func(point) bool) (best point, found bool) {
	for _, p := range points {
		if fits(p) && (!found || math.Abs(p.power-power) < math.Abs(best.power-power)) {
			best = p
			found = true
		}
	}
	return best, found
}
