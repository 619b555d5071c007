package protocol

import "github.com/airloop/airloop/radio"

// RateCounts are the totals of a node's frames by bit rate, without the probes.
type RateCounts struct {
	// Sent goes by the rate that was asked for.
	Sent FramesByRate `json:"sent,omitempty"`
	// Varied says that the radio chose the rate of some, which Sent leaves out.
	Varied bool `json:"varied,omitempty"`
	// Heard goes by the sender's index, and by the rate at which its frames came.
	Heard map[int]FramesByRate `json:"heard,omitempty"`
}

// FramesByRate has each bit rate once. It is a list, since most nodes use only one or two.
type FramesByRate []FramesAtRate

// FramesAtRate are those of one bit rate.
type FramesAtRate struct {
	Rate   radio.BitRate `json:"rate_bps"`
	Frames int64         `json:"frames"`
}

// Add counts some frames.
func (f *FramesByRate) Add(rate radio.BitRate, frames int64) {
	for i := range *f {
		if (*f)[i].Rate == rate {
			(*f)[i].Frames += frames
			return
		}
	}
	*f = append(*f, FramesAtRate{Rate: rate, Frames: frames})
}

// At returns the frames of one rate.
func (f FramesByRate) At(rate radio.BitRate) int64 {
	for _, counted := range f {
		if counted.Rate == rate {
			return counted.Frames
		}
	}
	return 0
}

// Commonest returns the rate with the most frames. It is zero if there are none.
func (f FramesByRate) Commonest() (most FramesAtRate) {
	for _, counted := range f {
		if counted.Frames > most.Frames {
			most = counted
		}
	}
	return most
}
