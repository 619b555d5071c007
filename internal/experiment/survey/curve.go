package survey

import (
	"math"

	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	// certain is the delivery beyond which a count bounds the SNR, and no longer gives it.
	certain = 0.999

	// The SNR for a delivery is sought between these, in dB, to a few millionths of a dB.
	lowestSNR  = -10.0
	highestSNR = 60.0
	bisections = 24

	// mostSolved bounds the memory of the SNRs that have been found.
	mostSolved = 100_000
)

// A frameKind is what decides a frame's delivery, apart from its SNR. In a survey, what is not known is 0.
type frameKind struct {
	rate  radio.BitRate
	bytes int
}

// orHardest fills in what is not known so that an SNR which carries these frames carries any that were meant.
func (k frameKind) orHardest() frameKind {
	if k.rate == 0 {
		k.rate = mac.DefaultRate
	}
	if k.bytes == 0 {
		k.bytes = radio.MaxFrame
	}
	return k
}

// deliveryCurves give the share of each kind of frame that arrives at each SNR, and the other way round.
type deliveryCurves struct {
	// fades are equally likely gains of the medium's own fading, which then explains the losses.
	// It is nil without fading.
	fades []float64
	// solved has the SNR for each delivery so far, since a large survey has the same ones many times.
	solved map[kindAndDelivery]float64
}

type kindAndDelivery struct {
	kind     frameKind
	delivery float64
}

func linear(decibels float64) float64 { return math.Pow(10, decibels/10) }

func (c *deliveryCurves) at(kind frameKind, snr float64) (delivery float64) {
	kind = kind.orHardest()
	bits := 8 * (kind.bytes + mac.Overhead)
	mean := linear(snr)
	if c.fades == nil {
		return channel.OFDMDelivery(mean, kind.rate, bits)
	}
	for _, fade := range c.fades {
		if fade*mean >= channel.Detectable {
			delivery += channel.OFDMDelivery(fade*mean, kind.rate, bits) / float64(len(c.fades))
		}
	}
	return delivery
}

func (c *deliveryCurves) snrFor(kind frameKind, delivery float64) float64 {
	const steps = 10_000 // finer than any survey counts
	delivery = clamp(math.Round(delivery*steps)/steps, 1-certain, certain)
	key := kindAndDelivery{kind: kind, delivery: delivery}
	if snr, done := c.solved[key]; done {
		return snr
	}
	low, high := lowestSNR, highestSNR
	for range bisections {
		middle := (low + high) / 2
		if c.at(kind, middle) < delivery {
			low = middle
		} else {
			high = middle
		}
	}
	if len(c.solved) == mostSolved {
		clear(c.solved)
	}
	c.solved[key] = low
	return low
}

// threshold is the SNR at which half of such frames arrive. It puts rates and sizes on one scale.
func (c *deliveryCurves) threshold(kind frameKind) float64 { return c.snrFor(kind, 0.5) }
