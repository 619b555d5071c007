package emulator

import (
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// negligible is a delivery probability that no run is long enough to see.
const negligible = 1e-12

// sinr is the medium of Su 2.4.1: every radio in a run interferes all the time.
type sinr struct {
	unshared
	model  channel.Interference
	ratios [][]float64        // the SINR, by sender and listener
	links  map[sinrKey][]link // a cache of what follows from those ratios
	stale  bool               // a radio has changed since the ratios were computed
}

// A sinrKey is what a frame's links depend on, while no radio changes.
type sinrKey struct {
	sender int
	bits   int
}

func newSINR(w *World) medium {
	s := &sinr{
		model:  interference(w.experiment),
		ratios: channel.Square(len(w.radios)),
		links:  map[sinrKey][]link{},
	}
	s.unshared = newUnshared(w, s.linksFrom)
	return s
}

func (s *sinr) retuned(*Radio) { s.stale = true }

func (s *sinr) moved() {
	var points []channel.Point
	for _, r := range s.radios {
		points = append(points, *r.at)
	}
	s.model.Gains = s.experiment.Medium.PathLoss.Gains(points)
	s.stale = true
}

// linksFrom lists the radios that a sender's present frame may reach.
func (s *sinr) linksFrom(from *Radio) []link {
	if s.stale {
		s.refresh()
	}
	// The model counts only the payload's bits, as Su does.
	header, _ := protocol.ParseHeader(from.frame.Body)
	key := sinrKey{sender: from.index, bits: 8 * header.Payload}
	links, known := s.links[key]
	if !known {
		links = s.computeLinks(from, key.bits)
		s.links[key] = links
	}
	return links
}

// refresh computes the ratios for the settings in force, and forgets the links of the earlier ones.
func (s *sinr) refresh() {
	settings := make([]Setting, len(s.radios))
	for i, r := range s.radios {
		settings[i] = Setting{
			Power:   r.radiatedPower(),
			Channel: r.channel,
			Off:     r.listener == nil || r.down,
		}
	}
	ratiosAt(s.ratios, s.model, settings)
	clear(s.links)
	s.stale = false
}

func (s *sinr) computeLinks(from *Radio, bits int) []link {
	var links []link
	for i, to := range s.radios {
		delivery := channel.BPSKDelivery(s.ratios[from.index][i], bits)
		if to != from && delivery > negligible {
			signal := from.radiatedPower() + radio.FromMilliwatts(s.model.Gains[from.index][i])
			links = append(links, link{
				to:       to,
				delivery: delivery * listedDelivery(s.experiment, from.index, i),
				signal:   new(signal.Whole()),
			})
		}
	}
	return links
}
