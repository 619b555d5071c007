package market

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A frame's body starts with its kind.
const (
	kindData = iota
	kindNote
	kindProbe
	// broadcast marks either of the long kinds.
	broadcast = 0x80
	kindSize  = 1
)

// helloGap is the mean time between a radio's chances to broadcast a probe. At
// fixed times, those of hidden nodes would always collide.
const helloGap = 100 * time.Millisecond

// A Stall is one flow's endpoint on the market.
type Stall struct {
	*transport.Place
	*Pricing
	// Broadcasts counts the long frames that were sent to all, and Overheard those that came from each node.
	Broadcasts int64
	Overheard  map[int]int64

	market   *market
	trader   Trader
	hops     []*Hop
	turn     int
	post     post
	timers   []*loop.Timer
	greeting bool
}

func newStall(m *market, place *transport.Place) *Stall {
	s := &Stall{Place: place, Pricing: m.Pricing, market: m, Overheard: map[int]int64{}}
	if m.slots != nil {
		// Its probes show the schedule who disturbs whom, and those of the lowest bit rate reach furthest.
		if h := s.Hop(protocol.Everyone); !AnyRoams(s.Plan.Flows) {
			h.rate = mac.Rates[0]
		}
		var hello *loop.Timer
		hello = s.Timer(func() {
			s.greeting = true
			hello.After(time.Duration(2 * s.Random.Float64() * float64(helloGap)))
			s.Wake(transport.Air)
		})
		hello.After(time.Duration(s.Random.Float64() * float64(helloGap)))
	}
	return s
}

// Timer returns one that stops with the flow.
func (s *Stall) Timer(fire func()) *loop.Timer {
	s.timers = append(s.timers, s.Clock.NewTimer(fire))
	return s.timers[len(s.timers)-1]
}

// Patience is how long a neighbour's last word stands.
func (s *Stall) Patience() time.Duration { return max(time.Second, 20*s.Interval) }

// Next implements [transport.Endpoint]. Control packets go first, and need no slot.
func (s *Stall) Next(port transport.Port, body []byte) (transport.Frame, bool) {
	if frame, some := s.nextNote(port, body); some {
		return frame, true
	}
	for range s.hops {
		h := s.hops[s.turn]
		if s.turn = (s.turn + 1) % len(s.hops); h.Port != port {
			continue
		}
		length := 0
		if body[0] = kindData; port != transport.Air || s.market.slots.granted() {
			length = h.Queue.Next(body[kindSize:])
		}
		if length > 0 {
			h.counts.Sent++
		} else if h.gauge != nil && (h.To != protocol.Everyone || s.greeting) && h.gauge.WantsProbe(s.Clock.Now()) {
			length, s.greeting = s.Flow.BodySize()-kindSize, false
			clear(body[:kindSize+length])
			body[0] = kindProbe
		} else {
			s.greeting = s.greeting && h.To != protocol.Everyone
			continue
		}
		if h.To == protocol.Everyone {
			body[0] |= broadcast
		}
		carried := s.Flow.PacketSize
		if !s.Flow.Transport.Coded {
			carried -= s.Flow.BodySize() - kindSize - length // a datagram may be short
		}
		return transport.Frame{Length: kindSize + length, Payload: carried, To: h.To, Rate: h.rate}, true
	}
	return transport.Frame{}, false
}

// Sent implements [transport.Confirmer].
func (s *Stall) Sent(frame transport.Frame, receipt radio.Receipt, took time.Duration) {
	if frame.Payload > 0 {
		s.market.gauges[frame.To].Sent(frame.Length, receipt, took, s.Clock.Now())
	}
	if frame.To == protocol.Everyone {
		s.Broadcasts++
	}
}

// Receive implements [transport.Endpoint].
func (s *Stall) Receive(from int, body []byte) bool {
	if len(body) <= kindSize || body[0]&^broadcast > kindProbe {
		s.Malformed()
		return false
	}
	if slots := s.market.slots; slots != nil && (body[0]&broadcast != 0 || s.PortTo(from) == transport.Air) {
		slots.heard[from] = s.Clock.Now()
	}
	if body[0]&broadcast != 0 {
		if !spec.MayUse(s.Plan.Links, from, s.Self) {
			return false
		}
		s.Overheard[from]++
	}
	switch body[0] &^ broadcast {
	case kindData:
		return s.trader.Carry(from, body[kindSize:])
	case kindNote:
		s.hear(from, body[kindSize:])
	}
	return false
}

func (s *Stall) waitsForAir() bool {
	return slices.ContainsFunc(s.hops, func(h *Hop) bool { return h.Port == transport.Air && h.Queue.Len() > 0 })
}

// Offered implements [transport.Endpoint].
func (s *Stall) Offered() { s.trader.Offered() }

// Count implements [transport.Endpoint]. A broadcast's hop goes by the node's own name.
func (s *Stall) Count(counts *protocol.FlowCounts) {
	counts.Own = Counts{Prices: s.trader.Prices()}
	if s.hops == nil {
		return
	}
	counts.To = map[string]protocol.QueueCounts{}
	for _, h := range s.hops {
		queue, to := h.counts, h.To
		if to == protocol.Everyone && !Roams(s.Flow) {
			continue
		} else if to == protocol.Everyone {
			to = s.Self
		}
		queue.Buffered, queue.Capacity, queue.Price = h.Queue.Len(), h.Capacity(), new(h.Price())
		queue.In = queue.Sent + queue.Dropped + int64(queue.Buffered)
		counts.To[s.Plan.Nodes[to]] = queue
	}
}

// Close implements [transport.Endpoint].
func (s *Stall) Close() {
	for _, timer := range s.timers {
		timer.Stop()
	}
	s.market.leave(s)
}
