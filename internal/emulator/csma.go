package emulator

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/mac"
)

// csma is the medium of Su 2.5.1. A radio tries to send at the times of a Poisson
// process, and does if no neighbour is. Each neighbour that hears nothing else at
// that moment gets the packet.
type csma struct {
	*World
	nodes []csmaNode
}

// A csmaNode is one radio's part in the medium.
type csmaNode struct {
	attempt   *loop.Timer // pending while the radio backs off
	end       *loop.Timer // pending while its packet is on the air
	listeners []*Radio    // those that heard nothing else when that packet began
}

func newCSMA(w *World) medium {
	m := &csma{World: w, nodes: make([]csmaNode, len(w.radios))}
	for i, r := range w.radios {
		m.nodes[i].attempt = w.clock.NewTimer(func() { m.try(r) })
		m.nodes[i].end = w.clock.NewTimer(func() { m.ended(r) })
	}
	return m
}

func inRange(e *spec.Experiment, a, b *channel.Point) bool { return a.Distance(*b) <= e.Medium.Range }

func (*csma) moved() {}

func (m *csma) retuned(r *Radio) {
	node := &m.nodes[r.index]
	if !r.sending {
		node.attempt.Stop()
		node.end.Stop()
		return
	}
	if node.attempt.Pending() {
		// A Poisson process has no memory, so the wait can be drawn again with the new mean.
		m.transmit(r)
	}
}

func (m *csma) transmit(r *Radio) {
	mean := mac.MeanBackoff(r.hardwareWindow(), mac.Slot) + r.pacing
	wait := time.Duration(m.random.ExpFloat64() * float64(mean))
	m.nodes[r.index].attempt.After(wait)
}

// busyAt reports whether a radio or one of its neighbours has a packet on the air.
func (m *csma) busyAt(r *Radio) bool {
	for i, other := range m.radios {
		if m.nodes[i].end.Pending() && other.channel == r.channel && inRange(m.experiment, r.at, other.at) {
			return true
		}
	}
	return false
}

// try sends a radio's packet if its channel is idle, and otherwise backs off again.
func (m *csma) try(r *Radio) {
	if m.busyAt(r) {
		m.transmit(r)
		return
	}
	node := &m.nodes[r.index]
	node.listeners = node.listeners[:0]
	for _, to := range m.radios {
		if r.sendsTo(to) && to.hears(r) && inRange(m.experiment, r.at, to.at) && !m.busyAt(to) {
			node.listeners = append(node.listeners, to)
		}
	}
	node.end.After(m.experiment.Medium.PacketTime)
}

// ended delivers a packet that has left the air.
func (m *csma) ended(r *Radio) {
	attempt := newPlainAttempt(r)
	arrived := false
	for _, to := range m.nodes[r.index].listeners {
		if to.hears(r) && m.random.Float64() < listedDelivery(m.experiment, r.index, to.index) {
			arrived = true
			attempt.arrive(to, nil)
		}
	}
	r.endAttempt(arrived)
}
