package market

import (
	"cmp"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A Hop is one flow's use of a link, towards one neighbour or all that hear.
type Hop struct {
	To   int
	Port transport.Port
	Link *Link
	// Queue holds packets as they are, unless the transport puts its own in its place.
	Queue Queue

	stall  *Stall
	rate   radio.BitRate
	gauge  *transport.Gauge // nil on a wire
	counts protocol.QueueCounts
}

// A Queue is what waits for a hop.
type Queue interface {
	Len() int
	// Next writes the body of a data packet and returns its length, or returns 0.
	Next(body []byte) int
}

// Hop returns the flow's hop to a neighbour, or to [protocol.Everyone].
func (s *Stall) Hop(to int) *Hop {
	for _, h := range s.hops {
		if h.To == to {
			return h
		}
	}
	h := &Hop{To: to, Port: s.PortTo(to), stall: s, Queue: new(fifo)}
	if h.Link = s.market.link(h.Port); h.Port == transport.Air {
		h.gauge, h.rate = cmp.Or(s.market.gauges[to], new(transport.Gauge)), spec.LinkRate(s.Plan.Links, s.Self, to)
		s.market.gauges[to] = h.gauge
	}
	s.hops = append(s.hops, h)
	return h
}

// Capacity is in the flow's packets a second, with the link to itself. A radio's is measured.
func (h *Hop) Capacity() float64 {
	f := h.stall.Flow
	if h.gauge == nil {
		return h.stall.Wire(h.Port).Capacity.PerSecond(f.PacketSize)
	}
	nominal := mac.UnicastTime(protocol.HeaderSize+f.BodySize(), cmp.Or(h.rate, h.stall.Plan.Rate, mac.DefaultRate), 0)
	return h.gauge.Capacity(f.BodySize(), 1/nominal.Seconds())
}

// Price is that of one packet.
func (h *Hop) Price() float64 { return h.Link.Price / h.Capacity() }

// Ask adds the flow's demand to the link's.
func (h *Hop) Ask(d pricing.Demand) {
	if h.Port == transport.Air && h.stall.market.slots != nil {
		d.Yield *= h.stall.market.slots.smoothing
	}
	h.Link.Add(d)
}

// Push queues a body that [transport.Place.Take] made, or a copy of one that came. Only a
// hop that has kept its first queue can.
func (h *Hop) Push(body []byte) {
	// Prices keep a queue short but for a moment, and a scheduled radio waits for its slot.
	const least, lasts = 64, 0.1
	seconds, q := lasts, h.Queue.(*fifo)
	if h.Port == transport.Air && h.stall.market.slots != nil {
		seconds = max(seconds, 4*h.stall.Interval.Seconds())
	}
	if q.Len() >= least && float64(q.Len()) >= seconds*h.Capacity() {
		h.counts.Dropped++
		return
	}
	*q = append(*q, body)
	h.stall.Wake(h.Port)
}

type fifo [][]byte

func (q *fifo) Len() int { return len(*q) }

func (q *fifo) Next(body []byte) (length int) {
	if len(*q) > 0 {
		length, (*q)[0] = copy(body, (*q)[0]), nil
		*q = (*q)[1:]
	}
	return length
}
