package emulator

import (
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	// meshHops is the time to live that Linux gives a frame.
	meshHops = 31
	// testFrameBytes is the frame by whose airtime 802.11s rates a link.
	testFrameBytes = 1024
	// pathsLast is the least time for which paths stay as they are.
	pathsLast = 250 * time.Millisecond
)

// meshPaths stands in for the path selection of 802.11s, which is the kernel's on a real node. Its frames are not
// put on the air: the paths are those with the least airtime, over the links on which two nodes could peer.
type meshPaths struct {
	world *World
	// stale says that a radio has changed or moved since madeAt.
	stale  bool
	madeAt time.Duration
	// costs are in seconds, by sender and receiver, and infinite without a link. A radio that is in no mesh has none.
	costs [][]float64
	// hops has each radio's next hop, or nil, for the destinations that have been asked for.
	hops map[*Radio][]*Radio
}

// nextHop takes a destination of nil for an address that nobody has.
func (m *meshPaths) nextHop(from, destination *Radio) (hop radio.Address, reachable bool) {
	if destination == nil {
		return radio.Address{}, false
	}
	if m.costs == nil || m.stale && m.world.clock.Now()-m.madeAt >= pathsLast {
		m.rateLinks()
	}
	if m.hops[destination] == nil {
		m.hops[destination] = m.pathsTo(destination)
	}
	if next := m.hops[destination][from.index]; next != nil {
		return next.address(), true
	}
	return radio.Address{}, false
}

func (m *meshPaths) rateLinks() {
	radios := m.world.radios
	m.stale = false
	m.madeAt = m.world.clock.Now()
	m.hops = map[*Radio][]*Radio{}
	m.costs = make([][]float64, len(radios))
	for _, from := range radios {
		if from.network.Mode != radio.Mesh {
			continue
		}
		for _, to := range radios {
			m.costs[from.index] = append(m.costs[from.index], from.airtimeCost(to))
		}
	}
}

// airtimeCost is the time that a test frame needs with its retries, at the best bit rate that the radio may use.
func (r *Radio) airtimeCost(to *Radio) float64 {
	cost := math.Inf(1)
	if !r.isOn() || !to.hears(r) || !r.sharesNetworkWith(to) || r.faults.Deaf || to.faults.Deaf {
		return cost
	}
	signal, heard := r.arrivalAt(to, r.channel)
	if _, answered := to.arrivalAt(r, r.channel); !heard || !answered {
		return cost
	}
	e := r.world.experiment
	rates := mac.Rates
	if r.rateIsSet && !r.wifiSettings.AutoRate {
		rates = []radio.BitRate{r.rate}
	}
	for _, rate := range rates {
		delivery := phy.At(rate).Delivery(signal/e.Medium.Noise.Milliwatts(), 8*testFrameBytes)
		delivery *= surveyedShare(e, r.index, to.index, r.radiatedPower(), frameKind{rate: rate, body: testFrameBytes})
		delivery *= listedDelivery(e, r.index, to.index)
		attempt := mac.UnicastTime(testFrameBytes, rate, mac.MeanBackoff(mac.DefaultWindow, mac.Slot))
		cost = min(cost, attempt.Seconds()/delivery)
	}
	return cost
}

// pathsTo is Dijkstra's algorithm, from the destination outwards. Ties go by the nodes' order, so that runs repeat.
func (m *meshPaths) pathsTo(destination *Radio) []*Radio {
	radios := m.world.radios
	hops := make([]*Radio, len(radios))
	distance := slices.Repeat([]float64{math.Inf(1)}, len(radios))
	settled := make([]bool, len(radios))
	distance[destination.index] = 0
	for nearest := destination.index; nearest >= 0; {
		via := nearest
		settled[via] = true
		nearest = -1
		for i, costs := range m.costs {
			if settled[i] || costs == nil {
				continue
			}
			if total := costs[via] + distance[via]; total < distance[i] {
				distance[i] = total
				hops[i] = radios[via]
			}
			if hops[i] != nil && (nearest < 0 || distance[i] < distance[nearest]) {
				nearest = i
			}
		}
	}
	return hops
}

// seenFloods remembers the latest broadcasts, so that a mesh node takes each only once.
type seenFloods struct{ recent, older map[envelope]bool }

// add reports whether the broadcast is new.
func (s *seenFloods) add(e envelope) bool {
	// This is far more than can be waiting in the queues of a node's neighbours.
	const generation = 1 << 14
	e.hops = 0
	if s.recent[e] || s.older[e] {
		return false
	}
	if s.recent == nil || len(s.recent) == generation {
		s.older = s.recent
		s.recent = map[envelope]bool{}
	}
	s.recent[e] = true
	return true
}
