package market

import (
	"maps"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
)

const (
	// lateSlots is how long a radio waits for the controller. After that it sends when 802.11 lets it.
	lateSlots = 4
	// earshot is how long a node that was heard counts as a neighbour.
	earshot = 5 * time.Second
	// A radio's supply is all or nothing in each slot, so its price moves this much more slowly,
	// until it has had every slot for a while.
	mostSmoothing, smoothingFade = 6, 0.95
)

// slots is the radio's side of the controller's schedule. Its price is its bid: at
// rest, that is the weight of Chen (41) times the hyperarc's capacity.
type slots struct {
	*market
	unsubscribe func()
	number      int
	mine        bool
	smoothing   float64
	since       time.Duration
	heard       map[int]time.Duration
}

func newSlots(m *market) *slots {
	s := &slots{market: m, mine: true, smoothing: 1, heard: map[int]time.Duration{}}
	s.unsubscribe = m.Bus.Subscribe(m.Topic(slotTopic, m.Self), s.begin)
	return s
}

func (s *slots) granted() bool {
	return s == nil || s.mine || s.Clock.Now()-s.since > lateSlots*s.Interval
}

// begin makes the slot the node's interval, so that its bid is ready for the next.
func (s *slots) begin(topic string, text []byte) {
	var slot Slot
	if !s.Drops.Decode(topic, text, &slot) || slot.Number <= s.number {
		return
	}
	s.number, s.mine, s.since = slot.Number, slices.Contains(slot.Senders, s.Self), s.Clock.Now()
	if s.smoothing = max(1, smoothingFade*s.smoothing); !s.mine {
		s.smoothing = mostSmoothing
	}
	if s.tick(); len(s.stalls) == 0 {
		return
	}
	s.ticker.After(3 * s.Interval / 2)
	maps.DeleteFunc(s.heard, func(_ int, at time.Duration) bool { return s.since-at > earshot })
	bid := Bid{Hears: slices.Sorted(maps.Keys(s.heard))}
	if !s.Down() {
		bid.Weight, bid.Waiting = s.link(transport.Air).Price, slices.ContainsFunc(s.stalls, (*Stall).waitsForAir)
	}
	s.Bus.Publish(s.Topic(bidTopic, s.Self), protocol.Encode(&bid))
}
