package market

import (
	"time"

	"github.com/gammazero/deque"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// Prices keep a queue short but for a moment. It is full once it holds both minQueuePackets and
// queueTime of its link's capacity. A scheduled radio has to wait for its turn, and may hold a cycle more,
// or in an auction queueSlots.
const (
	minQueuePackets = 64
	queueTime       = 100 * time.Millisecond
	queueSlots      = 4
)

// A Hop is one flow's use of a link, towards one neighbour or all that hear.
type Hop struct {
	To   int // a node, or [protocol.Everyone]
	Port transport.Port
	Link *Link
	// Queue is first in, first out, unless the transport puts its own in its place.
	Queue Queue

	endpoint *Endpoint
	bitRate  radio.BitRate    // 0 for the radio's own
	gauge    *transport.Gauge // nil on a wire
	counts   protocol.QueueCounts
	unused   bool // the flow's route no longer takes it
}

// A Queue is what waits for a hop.
type Queue interface {
	// Len is in packets.
	Len() int
	// Next writes the body of a data packet and returns its length, or returns 0.
	Next(body []byte) int
}

// Hop returns the flow's hop to a neighbour, or to [protocol.Everyone]. The first call makes it.
func (e *Endpoint) Hop(to int) *Hop {
	for _, h := range e.hops {
		if h.To == to {
			h.unused = false
			return h
		}
	}
	port := e.PortTo(to)
	h := &Hop{To: to, Port: port, Link: e.market.link(port), Queue: new(fifo), endpoint: e}
	if port == transport.Air {
		h.bitRate = spec.LinkRate(e.Plan.Links, e.Self, to)
		h.gauge = e.market.gauge(to)
	}
	e.hops = append(e.hops, h)
	return h
}

func (h *Hop) isBroadcast() bool { return h.To == protocol.Everyone }

// Capacity is in the flow's packets a second, with the link to itself. A radio's is measured.
func (h *Hop) Capacity() float64 {
	flow := h.endpoint.Flow
	if h.Port != transport.Air {
		return h.endpoint.Wire(h.Port).Capacity.PerSecond(flow.PacketSize)
	}
	return h.gauge.Capacity(flow.BodySize(), h.endpoint.AirCapacity(h.To))
}

// Price is what it costs to send one packet on the hop: the price of its link's time, over its capacity.
func (h *Hop) Price() float64 { return h.Link.Price / h.Capacity() }

// Ask adds the flow's demand to the link's.
func (h *Hop) Ask(demand pricing.Demand) {
	switch m := h.endpoint.market; {
	case m.isTimetabled(h.Port):
		demand.Yield *= timetabledDamping
		demand.Load += h.standingLoad()
	case m.isAuctioned(h.Port):
		demand.Yield *= m.schedule.priceDamping
	}
	h.Link.Add(demand)
}

// Push queues a body, or drops it if the queue is full. The body must not change afterwards.
// It is only for a hop whose Queue has not been replaced.
func (h *Hop) Push(body []byte) {
	if h.full() {
		h.counts.Dropped++
		return
	}
	h.Queue.(*fifo).push(body)
	h.endpoint.Wake(h.Port)
}

func (h *Hop) full() bool {
	limit := queueTime
	switch e := h.endpoint; {
	case e.market.isTimetabled(h.Port):
		_, cycle := e.AirShare(e.Index, protocol.Everyone)
		limit += cycle
	case e.market.isAuctioned(h.Port):
		limit = max(limit, queueSlots*e.Interval)
	}
	queued := h.Queue.Len()
	return queued >= minQueuePackets && float64(queued) >= limit.Seconds()*h.Capacity()
}

// maySend reports whether the hop's port is the flow's to send data on now.
func (h *Hop) maySend() bool {
	e := h.endpoint
	if e.market.isAuctioned(h.Port) {
		return e.market.schedule.granted()
	}
	return h.Port != transport.Air || e.InTurn(e.Index, h.To)
}

// dropWaiting is for a hop that the route has left.
func (h *Hop) dropWaiting() {
	if queue, isOwn := h.Queue.(*fifo); isOwn {
		h.counts.Dropped += int64(queue.Len())
		queue.bodies.Clear()
	}
}

func (h *Hop) queueCounts() protocol.QueueCounts {
	counts := h.counts
	counts.Buffered = h.Queue.Len()
	counts.In = counts.Sent + counts.Dropped + int64(counts.Buffered)
	if !h.unused {
		counts.Capacity = h.Capacity()
		counts.Price = new(h.Price())
	}
	return counts
}

// A fifo is a [Queue] of whole bodies.
type fifo struct{ bodies deque.Deque[[]byte] }

func (q *fifo) push(body []byte) { q.bodies.PushBack(body) }

func (q *fifo) Len() int { return q.bodies.Len() }

func (q *fifo) Next(body []byte) int {
	if q.bodies.Len() == 0 {
		return 0
	}
	return copy(body, q.bodies.PopFront())
}
