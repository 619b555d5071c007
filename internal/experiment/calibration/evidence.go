package calibration

import (
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/radio"
)

// The lengths of the probes' bodies, in bytes.
const (
	ShortBytes = 32
	FloodBytes = 1000
)

// Takes is about how long it takes to calibrate so many radios.
func Takes(radios int) time.Duration {
	const shared, each = 5 * time.Second, 3700 * time.Millisecond
	return (shared + time.Duration(radios)*each).Round(time.Second)
}

// Evidence is all that was counted of one radio's frames.
type Evidence struct {
	Name string
	Card Card
	// MayBeDeaf and MayBeUnheard say that the file gives it links in one direction only.
	MayBeDeaf, MayBeUnheard bool
	// Slot is the length of the radio's backoff slots, and Backoff its mean wait in Presence.
	Slot, Backoff time.Duration

	// Presence is frames that were spread over more than a beacon's period, at the highest power.
	Presence Trial
	// Powers may have several trials for a power. They and Windows are of short frames at the lowest bit rate.
	Powers  []Trial
	Rates   []Trial
	Windows []Trial
	// Flood is long frames at the highest bit rate, as fast as the radio takes them.
	Flood Trial
}

// A Trial is one burst of frames at one setting.
type Trial struct {
	// Power, Rate and Window are as they were asked for. Power is nil if it cannot be set.
	Power, ReadBack *radio.Power
	Rate            radio.BitRate
	Window          int

	Sent int
	// Gone counts the radio's receipts, and Span is from the first of those to the last.
	Gone  int
	Span  time.Duration
	Heard []Hearing
}

// A Hearing is what one neighbour got of a trial.
type Hearing struct {
	By     int // an index into all the evidence
	Frames int
	Signal *radio.Power  // the mean
	Rate   radio.BitRate // the commonest, or 0 if the listener's driver does not tell
	Span   time.Duration // from the first frame to the last
	Wait   time.Duration // by how much the median frame was later than the most punctual
}

func (e *Evidence) trials() []Trial {
	return slices.Concat([]Trial{e.Presence, e.Flood}, e.Powers, e.Rates, e.Windows)
}

func (t Trial) delivery(h Hearing) float64 { return min(1, float64(h.Frames)/float64(max(1, t.Sent))) }

// heardRate is the bit rate at which most frames came, or 0.
func (t Trial) heardRate() (commonest radio.BitRate) {
	frames := map[radio.BitRate]int{}
	for _, h := range t.Heard {
		if h.Rate == 0 {
			continue
		}
		frames[h.Rate] += h.Frames
		if frames[h.Rate] > frames[commonest] {
			commonest = h.Rate
		}
	}
	return commonest
}

// gap is the mean time from one frame to the next. It is timed by the best listener, or else by the radio's own receipts.
func (t Trial) gap() (gap time.Duration, known bool) {
	const fewestFrames = 10
	var best Hearing
	for _, h := range t.Heard {
		if h.Frames > best.Frames {
			best = h
		}
	}
	if best.Frames >= max(fewestFrames, t.Sent/2) && best.Span > 0 {
		// A listener that loses frames also misses some at each end. On average, those
		// that it got span (got-1)/(got+1) of the time that sent+1 frames would take.
		got := float64(best.Frames)
		return time.Duration(float64(best.Span) * (got + 1) / (got - 1) / float64(t.Sent+1)), true
	}
	if t.Gone >= fewestFrames && t.Span > 0 {
		return t.Span / time.Duration(t.Gone-1), true
	}
	return 0, false
}

// Wait is how long the radio usually held a frame back, going by the median listener. It needs a trial
// whose frames were evenly spaced.
func (t Trial) Wait() (wait time.Duration, known bool) {
	const fewestFrames = 3
	var waits []time.Duration
	for _, h := range t.Heard {
		if h.Frames >= fewestFrames {
			waits = append(waits, h.Wait)
		}
	}
	if waits == nil {
		return 0, false
	}
	slices.Sort(waits)
	return waits[(len(waits)-1)/2], true
}

// IsHeld reports whether a radio with some mean backoff makes its frames wait for more than the channel.
func IsHeld(wait, backoff time.Duration) bool {
	// A frame that waits for a beacon every 100 ms is 50 ms late in the median. On an overloaded
	// node, healthy ones have been 30 ms late.
	const patience = 40 * time.Millisecond
	return wait > patience+4*backoff
}

func rounded(value float64, decimals int) float64 {
	scale := math.Pow10(decimals)
	// Adding 0 turns a negative zero into zero.
	return math.Round(value*scale)/scale + 0
}
