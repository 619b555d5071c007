package emulator

import (
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A link is the chance that a frame reaches one radio.
type link struct {
	to       *Radio
	delivery float64
	signal   *radio.Power // nil if the medium has no notion of it
}

// unshared is the timing of the media in which radios do not contend: each sends
// as if it had the channel to itself, and each link loses frames independently.
// Acknowledgements are never lost.
type unshared struct {
	*World
	attemptEnds []*loop.Timer // by sender
}

// newUnshared takes the function that gives the links of a radio's present frame.
func newUnshared(w *World, linksFrom func(*Radio) []link) unshared {
	u := unshared{World: w}
	for _, from := range w.radios {
		end := w.clock.NewTimer(func() {
			// A radio that was restored in mid-frame is no longer sending.
			if from.sending {
				u.deliver(from, linksFrom(from))
			}
		})
		u.attemptEnds = append(u.attemptEnds, end)
	}
	return u
}

func (u unshared) transmit(from *Radio) {
	attemptTime := mac.UnicastTime
	if from.broadcasting() {
		attemptTime = mac.BroadcastTime
	}
	backoff := mac.MeanBackoff(mac.Widened(from.hardwareWindow(), from.failures), mac.Slot)
	u.attemptEnds[from.index].After(attemptTime(len(from.frame.Body), from.scheme.Legacy, backoff))
}

// deliver draws the fate of a frame on each of its links, and ends the attempt.
func (u unshared) deliver(from *Radio, links []link) {
	attempt := newPlainAttempt(from)
	arrived := false
	for _, l := range links {
		if !from.sendsTo(l.to) || !l.to.hears(from) {
			continue
		}
		if u.random.Float64() < l.delivery {
			arrived = true
			attempt.arrive(l.to, l.signal)
		}
	}
	from.endAttempt(arrived)
}
