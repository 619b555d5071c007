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
	// The curve's range and step, in dB.
	curveLow, curveHigh, curveStep = -20.0, 80.0, 0.02
	fadingQuantiles                = 400
)

type frameKind struct {
	rate radio.BitRate
	body int
}

func (t *Truth) curve(kind frameKind) deliveryCurve {
	if curve, known := t.curves[kind]; known {
		return curve
	}
	steady := make(deliveryCurve, int((curveHigh-curveLow)/curveStep)+1)
	for i := range steady {
		if snr := math.Pow(10, (curveLow+float64(i)*curveStep)/10); snr >= detectable {
			steady[i] = channel.OFDMDelivery(snr, kind.rate, 8*(kind.body+mac.Overhead))
		}
	}
	t.curves[kind] = steady
	if medium := t.experiment.Medium; medium.Fading {
		t.curves[kind] = steady.faded(channel.FadeQuantiles(medium.RicianK, fadingQuantiles))
	}
	return t.curves[kind]
}

func (c deliveryCurve) faded(fades []float64) deliveryCurve {
	mean := make(deliveryCurve, len(c))
	for _, fade := range fades {
		shift := int(math.Round(10 * math.Log10(fade) / curveStep))
		for i := range mean {
			mean[i] += c[min(max(i+shift, 0), len(c)-1)] / float64(len(fades))
		}
	}
	return mean
}

func (c deliveryCurve) at(snr float64) float64 {
	step := (min(max(10*math.Log10(snr), curveLow), curveHigh) - curveLow) / curveStep
	return min(1, c[min(int(math.Round(step)), len(c)-1)])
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
		arriving, clear := path(e, from, to, e.Nodes[from].At, e.Nodes[to].At, settings[from].Channel, settings[from].Power)
		clear *= listedDelivery(e, from, to)
		for i, curve := range curves {
			deliveries[i][to] = clear * curve.at(arriving/e.Medium.Noise.Milliwatts())
		}
	}
	return deliveries
}
