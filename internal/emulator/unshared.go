package emulator

import (
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/mac"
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
type unshared struct {
	*World
	airing []*loop.Timer
}

func newUnshared(w *World, linksFrom func(*Radio) []link) unshared {
	u := unshared{World: w}
	for _, from := range w.radios {
		u.airing = append(u.airing, w.clock.NewTimer(func() {
			if from.frame == nil {
				return // restored in mid-frame
			}
			for _, l := range linksFrom(from) {
				if l.to.hears(from) && w.random.Float64() < l.delivery {
					l.to.listener.Received(from.frame, l.signal)
				}
			}
			from.finish()
		}))
	}
	return u
}

func (u unshared) transmit(from *Radio) {
	u.airing[from.index].After(mac.BroadcastTime(len(from.frame), from.rate, mac.MeanBackoff(from.window, mac.Slot)))
}
