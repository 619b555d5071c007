package phy

import "github.com/airloop/airloop/radio"

// Narrow is the width of an ordinary channel.
const Narrow radio.Width = 20

// Widths lists the channel widths of 802.11n and ac.
var Widths = []radio.Width{Narrow, 40, 80, 160}

// A Span is the part of the spectrum that a channel fills, in MHz.
type Span struct{ Low, High int }

// Centre is in MHz.
func (s Span) Centre() int { return (s.Low + s.High) / 2 }

// Shared is how many MHz two spans have in common.
func (s Span) Shared(other Span) int { return max(0, min(s.High, other.High)-max(s.Low, other.Low)) }

// Is5GHz reports whether a channel is in that band.
func Is5GHz(channel radio.Channel) bool { return channel > lastAt2GHz }

const lastAt2GHz = 14

// blocks are the runs of channels at 5 GHz. Wide channels are counted off from the start of each.
var blocks = []struct{ first, last radio.Channel }{
	{first: 36, last: 64},
	{first: 100, last: 144},
	{first: 149, last: 161}, // Few cards and countries have the channels that would widen 165.
}

// SpanOf places a channel of some width around its primary 20 MHz, and reports whether there is such a channel.
func SpanOf(primary radio.Channel, width radio.Width) (Span, bool) {
	lowest, exists := lowestOf(primary, max(width, Narrow))
	low := lowest.Megahertz() - int(Narrow)/2
	return Span{Low: low, High: low + int(max(width, Narrow))}, exists
}

// lowestOf is the lowest of the 20 MHz channels under a wide one.
func lowestOf(primary radio.Channel, width radio.Width) (radio.Channel, bool) {
	// Numbers go up by one for each 5 MHz.
	const numbersPerChannel = 4
	// Up to this one, the second half is above the primary. It then stays within channel 11, which every country has.
	const lastWithSecondAbove = 7
	switch {
	case width == Narrow:
		return primary, true
	case Is5GHz(primary):
		numbers := radio.Channel(width / Narrow * numbersPerChannel)
		for _, block := range blocks {
			if primary >= block.first && primary <= block.last {
				lowest := primary - (primary-block.first)%numbers
				return lowest, lowest+numbers-numbersPerChannel <= block.last
			}
		}
		return primary, false
	case width > 40 || primary == lastAt2GHz:
		return primary, false
	case primary <= lastWithSecondAbove:
		return primary, true
	}
	return primary - numbersPerChannel, true
}
