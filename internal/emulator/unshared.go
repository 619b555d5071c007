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
	airing []*loop.Timer
}

func newUnshared(w *World, linksFrom func(*Radio) []link) unshared {
	u := unshared{World: w}
	for _, from := range w.radios {
		u.airing = append(u.airing, w.clock.NewTimer(func() {
			if !from.sending {
				return // restored in mid-frame
			}
			arrived := false
			for _, l := range linksFrom(from) {
				if (from.broadcasting() || from.frame.To == l.to.address()) && l.to.hears(from) && w.random.Float64() < l.delivery {
					arrived = true
					l.to.receive(from.frame.Body, l.signal)
				}
			}
			from.attempted(arrived)
		}))
	}
	return u
}

func (u unshared) transmit(from *Radio) {
	takes := mac.UnicastTime
	if from.broadcasting() {
		takes = mac.BroadcastTime
	}
	u.airing[from.index].After(takes(len(from.frame.Body), from.frame.Rate, mac.MeanBackoff(mac.Widened(from.window, from.failures), mac.Slot)))
}
