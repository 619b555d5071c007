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

type csmaNode struct {
	attempt, end *loop.Timer
	listeners    []*Radio // of the packet that is on the air
}

func newCSMA(w *World) medium {
	m := &csma{World: w, nodes: make([]csmaNode, len(w.radios))}
	for i, r := range w.radios {
		m.nodes[i].attempt, m.nodes[i].end = w.clock.NewTimer(func() { m.try(r) }), w.clock.NewTimer(func() { m.ended(r) })
	}
	return m
}

func inRange(e *spec.Experiment, a, b *channel.Point) bool { return a.Distance(*b) <= e.Medium.Range }

func (*csma) moved() {}

func (m *csma) retuned(r *Radio) {
	if n := &m.nodes[r.index]; !r.sending {
		n.attempt.Stop()
		n.end.Stop()
	} else if n.attempt.Pending() {
		m.transmit(r) // the process has no memory
	}
}

func (m *csma) transmit(r *Radio) {
	mean := mac.MeanBackoff(r.window, mac.Slot) + r.pacing
	m.nodes[r.index].attempt.After(time.Duration(m.random.ExpFloat64() * float64(mean)))
}

func (m *csma) busyAt(r *Radio) bool {
	for i, other := range m.radios {
		if m.nodes[i].end.Pending() && other.channel == r.channel && inRange(m.experiment, r.at, other.at) {
			return true
		}
	}
	return false
}

func (m *csma) try(r *Radio) {
	if m.busyAt(r) {
		m.transmit(r)
		return
	}
	n := &m.nodes[r.index]
	n.listeners = n.listeners[:0]
	for _, to := range m.radios {
		if to.hears(r) && inRange(m.experiment, r.at, to.at) && !m.busyAt(to) && (r.broadcasting() || r.frame.To == to.address()) {
			n.listeners = append(n.listeners, to)
		}
	}
	n.end.After(m.experiment.Medium.PacketTime)
}

func (m *csma) ended(r *Radio) {
	arrived := false
	for _, to := range m.nodes[r.index].listeners {
		if to.hears(r) && m.random.Float64() < listedDelivery(m.experiment, r.index, to.index) {
			arrived = true
			to.receive(r.frame.Body, nil)
		}
	}
	r.attempted(arrived)
}
