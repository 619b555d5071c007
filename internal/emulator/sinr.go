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
	ratios [][]float64
	stale  bool
	links  map[sender][]link // for the settings in force
}

type sender struct{ node, bits int }

func newSINR(w *World) medium {
	s := &sinr{model: interference(w.experiment), ratios: channel.Square(len(w.radios)), links: map[sender][]link{}}
	s.unshared = newUnshared(w, s.linksFrom)
	return s
}

func (s *sinr) retuned(*Radio) { s.stale = true }

func (s *sinr) moved() {
	var points []channel.Point
	for _, r := range s.radios {
		points = append(points, *r.at)
	}
	s.model.Gains, s.stale = s.experiment.Medium.PathLoss.Gains(points), true
}

func (s *sinr) linksFrom(from *Radio) []link {
	if s.stale {
		s.stale = false
		clear(s.links)
		settings := make([]Setting, len(s.radios))
		for i, r := range s.radios {
			settings[i] = Setting{Power: onAir(s.experiment, i, r.power), Channel: r.channel, Off: r.listener == nil || r.down}
		}
		ratiosAt(s.ratios, s.model, settings)
	}
	// The model counts only the payload's bits, as Su does.
	header, _ := protocol.ParseHeader(from.frame.Body)
	key := sender{from.index, 8 * header.Payload}
	links, known := s.links[key]
	if !known {
		for i, to := range s.radios {
			if delivery := channel.BPSKDelivery(s.ratios[from.index][i], key.bits); to != from && delivery > negligible {
				signal := onAir(s.experiment, from.index, from.power) + radio.FromMilliwatts(s.model.Gains[from.index][i])
				links = append(links, link{to, delivery * listedDelivery(s.experiment, from.index, i), new(signal.Whole())})
			}
		}
		s.links[key] = links
	}
	return links
}
