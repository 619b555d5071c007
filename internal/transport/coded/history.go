package coded

import (
	"slices"
	"time"
)

// A history is the frames that a node has lately sent, oldest first. Its times are
// the run's, so they can be compared with those in another node's status.
type history struct {
	frames []sentFrame
}

type sentFrame struct {
	at         time.Duration
	generation uint64
}

func (h *history) add(generation uint64, at time.Duration) {
	h.frames = append(h.frames, sentFrame{at: at, generation: generation})
}

func (h *history) forgetBefore(at time.Duration) {
	for len(h.frames) > 0 && h.frames[0].at < at {
		h.frames = h.frames[1:]
	}
}

// sentAfter counts the frames of a generation that were sent later than a time.
func (h *history) sentAfter(generation uint64, at time.Duration) int {
	count := 0
	for _, frame := range slices.Backward(h.frames) {
		if frame.at <= at {
			break
		}
		if frame.generation == generation {
			count++
		}
	}
	return count
}
