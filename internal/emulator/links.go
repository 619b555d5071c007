package emulator

import (
	"math"

	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A deliveryCurve is a frame's delivery by mean SNR, with fading averaged in. It is a
// table, since a large network asks for it a million times.
type deliveryCurve []float64

const (
	// A curve covers these SNRs, in dB.
	curveLow  = -20.0
	curveHigh = 80.0
	curveStep = 0.02

	// fadingQuantiles is the number of equally likely fades that a curve is averaged over.
	fadingQuantiles = 400
)

// A frameKind is what decides a frame's delivery, apart from its SNR.
type frameKind struct {
	rate radio.BitRate
	body int // bytes
}

// curve returns the delivery curve of a kind of frame, and computes it only once.
func (t *Truth) curve(kind frameKind) deliveryCurve {
	if curve, known := t.curves[kind]; known {
		return curve
	}
	curve := steadyCurve(kind)
	if medium := t.experiment.Medium; medium.Fading {
		curve = curve.faded(channel.FadeQuantiles(medium.RicianK, fadingQuantiles))
	}
	t.curves[kind] = curve
	return curve
}

// steadyCurve is the delivery curve of a channel without fading.
func steadyCurve(kind frameKind) deliveryCurve {
	curve := make(deliveryCurve, int((curveHigh-curveLow)/curveStep)+1)
	for i := range curve {
		decibels := curveLow + float64(i)*curveStep
		snr := math.Pow(10, decibels/10)
		if snr >= detectable {
			curve[i] = channel.OFDMDelivery(snr, kind.rate, 8*(kind.body+mac.Overhead))
		}
	}
	return curve
}

// faded averages the curve over fades, each a ratio of powers. In dB, a fade shifts the curve.
func (c deliveryCurve) faded(fades []float64) deliveryCurve {
	mean := make(deliveryCurve, len(c))
	for _, fade := range fades {
		shift := int(math.Round(10 * math.Log10(fade) / curveStep))
		for i := range mean {
			shifted := min(max(i+shift, 0), len(c)-1)
			mean[i] += c[shifted] / float64(len(fades))
		}
	}
	return mean
}

// at looks up the delivery at an SNR, which is a ratio of powers.
func (c deliveryCurve) at(snr float64) float64 {
	decibels := min(max(10*math.Log10(snr), curveLow), curveHigh)
	nearest := int(math.Round((decibels - curveLow) / curveStep))
	delivery := c[min(nearest, len(c)-1)]
	return min(1, delivery) // Rounding can take a mean over fades just above 1.
}

// Broadcasts gives, for each of some bit rates, the share of a sender's frames that each
// node hears in the wifi medium while nobody else sends.
func (t *Truth) Broadcasts(settings []Setting, from int, rates []radio.BitRate, body int) [][]float64 {
	e := t.experiment
	settings = t.radiated(settings)
	deliveries := make([][]float64, len(rates))
	curves := make([]deliveryCurve, len(rates))
	for i, rate := range rates {
		deliveries[i] = make([]float64, len(settings))
		curves[i] = t.curve(frameKind{rate: rate, body: body})
	}
	for to := range settings {
		if to == from || !meet(settings[from], settings[to]) {
			continue
		}
		power := settings[from].Power
		snr := path(e, startingLink(e, from, to), settings[from].Channel, power) / e.Medium.Noise.Milliwatts()
		listed := listedDelivery(e, from, to)
		for i, curve := range curves {
			passed := surveyedShare(e, from, to, power, frameKind{rate: rates[i], body: body})
			deliveries[i][to] = listed * passed * curve.at(snr)
		}
	}
	return deliveries
}
