package links

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// margin puts power and bit rate on one scale, in dB: the most that a path may lose
// for the frame to arrive at the sensitivity that 802.11 demands. Delivery can only
// rise with it, and that is all that is assumed of a link.
func margin(power radio.Power, rate radio.BitRate) int16 {
	return int16((power - mac.Sensitivity(rate)).Whole())
}

// counts are one link's frames, by rising margin.
type counts []bin

// A bin counts the frames at one margin. Its fields are small, since a table may have a million links.
type bin struct {
	margin   int16
	sent     float32
	received float32
}

func (c counts) find(margin int16) (index int, found bool) {
	return slices.BinarySearchFunc(c, margin, func(b bin, margin int16) int {
		return cmp.Compare(b.margin, margin)
	})
}

func (c *counts) add(margin int16, sent, received float64) {
	if sent <= 0 {
		return
	}
	index, found := c.find(margin)
	if !found {
		*c = slices.Insert(*c, index, bin{margin: margin})
	}
	(*c)[index].sent += float32(sent)
	(*c)[index].received += float32(received)
}

// drift is how fast links are taken to wander: however many frames were counted, ten
// seconds later they are worth no more than 1/(10 × drift) new ones.
const drift = 0.005

// age lowers the weight of what was counted, and keeps its ratios.
func (c counts) age(by time.Duration) {
	seconds := float32(max(0, by).Seconds())
	for i := range c {
		kept := 1 / (1 + c[i].sent*drift*seconds)
		c[i].sent *= kept
		c[i].received *= kept
	}
}

// contradictedBy reports whether chance cannot explain a measurement.
func (c counts) contradictedBy(m Measurement) bool {
	const (
		deviations = 4
		// Sender and listener do not count for quite the same time, and small changes need no fresh start.
		spareFrames = 1.5
		spareShare  = 0.15
		// priorFrames, of which half arrived, keep a link that was all or nothing from seeming certain.
		priorFrames = 0.5
	)
	fitted := c.fit(nil)
	var miss, variance, sent float64
	for _, count := range m.Counts {
		at := margin(m.Power, count.Rate)
		index, found := c.find(at)
		if !found {
			continue
		}
		known := float64(c[index].sent)
		delivery := fitted.at(at)
		smoothed := (delivery*known + priorFrames/2) / (known + priorFrames)
		miss += count.Received - delivery*count.Sent
		// The new count is binomial, and the last factor adds the error of the old one.
		variance += count.Sent * smoothed * (1 - smoothed) * (1 + count.Sent/(known+1))
		sent += count.Sent
	}
	return math.Abs(miss) > deviations*math.Sqrt(variance)+spareShare*sent+spareFrames
}

// A curve is a link's delivery by margin, in stretches that rise.
type curve []stretch

// A stretch is a range of margins with one delivery.
type stretch struct {
	low, high int16
	sent      float64
	received  float64
}

func (s stretch) delivery() float64 { return min(1, s.received/s.sent) }

// fit appends the likeliest rising curve. Where a higher margin did worse than a lower
// one, that was chance, and the two are pooled (isotonic regression).
func (c counts) fit(fitted curve) curve {
	for _, b := range c {
		next := stretch{
			low:      b.margin,
			high:     b.margin,
			sent:     float64(b.sent),
			received: float64(b.received),
		}
		for len(fitted) > 0 && fitted[len(fitted)-1].delivery() > next.delivery() {
			last := fitted[len(fitted)-1]
			fitted = fitted[:len(fitted)-1]
			next.low = last.low
			next.sent += last.sent
			next.received += last.received
		}
		fitted = append(fitted, next)
	}
	return fitted
}

// at interpolates between the stretches, and is level beyond them.
func (c curve) at(margin int16) float64 {
	if len(c) == 0 {
		return 0
	}
	for i, s := range c {
		if margin > s.high {
			continue
		}
		if margin >= s.low || i == 0 {
			return s.delivery()
		}
		below := c[i-1]
		part := float64(margin-below.high) / float64(s.low-below.high)
		return below.delivery() + part*(s.delivery()-below.delivery())
	}
	return c[len(c)-1].delivery()
}
