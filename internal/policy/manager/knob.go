package manager

import (
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/radio"
)

// doubling is the step, in dB, from one contention window to the next.
const doubling = 3

// A knob is one node's power or contention, as a level in whole dB. For power that is dBm. For
// contention, 0 is the shortest wait that is allowed, and a lower level waits longer. So a
// higher level always takes more of the air.
type knob struct {
	node      int
	isPower   bool
	low, high int
	start     int // as it was read back

	// A knob of contention has either of these.
	windows                []int
	minBackoff, maxBackoff time.Duration
}

func knobsOf(nodes []allocator.Node) (knobs []knob) {
	for i, node := range nodes {
		knobs = append(knobs, powerKnob(i, node))
	}
	for i, node := range nodes {
		knobs = append(knobs, contentionKnob(i, node))
	}
	return knobs
}

func powerKnob(index int, node allocator.Node) knob {
	k := knob{node: index, isPower: true}
	if node.PowerRange == nil {
		return k
	}
	k.low = int(node.PowerRange.Min)
	k.high = int(node.PowerRange.Max)
	k.start = k.high
	if node.Power != nil {
		k.start = k.nearest(int(node.Power.Whole()))
	}
	return k
}

// contentionKnob prefers the window, which the radio keeps to for all of its frames.
func contentionKnob(index int, node allocator.Node) knob {
	k := knob{node: index}
	switch {
	case node.Windows != nil:
		k.windows = node.Windows
		k.low = -doubling * (len(k.windows) - 1)
		position, _ := slices.BinarySearch(k.windows, node.Radio.Window)
		k.start = k.nearest(-doubling * position)
	case node.MaxBackoff > 0:
		k.minBackoff = node.MinBackoff
		k.maxBackoff = node.MaxBackoff
		k.low = -decibels(float64(k.maxBackoff) / float64(k.minBackoff))
		k.start = k.nearest(-decibels(float64(max(node.Backoff, k.minBackoff)) / float64(k.minBackoff)))
	}
	return k
}

func decibels(ratio float64) int { return int(math.Round(10 * math.Log10(ratio))) }

func (k knob) free() bool { return k.low < k.high }

// nearest is the closest level that the radio can take.
func (k knob) nearest(level int) int {
	if k.windows != nil {
		level = doubling * int(math.Round(float64(level)/doubling))
	}
	return min(max(level, k.low), k.high)
}

func (k knob) set(s *allocator.Setting, level int) {
	switch {
	case !k.free():
	case k.isPower:
		s.Power = new(radio.Power(level))
	case k.windows != nil:
		s.Window = k.windows[-level/doubling]
	default:
		backoff := float64(k.minBackoff) * math.Pow(10, float64(-level)/10)
		s.Backoff = min(time.Duration(backoff), k.maxBackoff)
	}
}
