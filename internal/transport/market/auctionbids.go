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
	// heardTimeout is how long a node that was heard counts as a neighbour.
	heardTimeout = 5 * time.Second
	// A radio's supply is all or nothing in each slot, so its price moves maxPriceDamping times more
	// slowly after a slot that went to others. The damping fades by a factor in each slot of its own.
	maxPriceDamping  = 6
	priceDampingFade = 0.95
)

// A radioSchedule is the radio's side of the controller's [auction]. The radio bids its price:
// at rest, that is the weight of Chen (41) times the hyperarc's capacity.
type radioSchedule struct {
	market      *market
	unsubscribe func()

	slot      int // the number of the present one
	slotBegan time.Duration
	ownSlot   bool

	priceDamping float64
	lastHeard    map[int]time.Duration // by node
}

func newRadioSchedule(m *market) *radioSchedule {
	s := &radioSchedule{market: m, ownSlot: true, priceDamping: 1, lastHeard: map[int]time.Duration{}}
	s.unsubscribe = m.Bus.Subscribe(m.Topic(slotTopic, m.Self), s.beginSlot)
	return s
}

// granted reports whether the radio may send data now.
func (s *radioSchedule) granted() bool {
	return s.ownSlot || s.market.Clock.Now()-s.slotBegan > lateSlots*s.market.Interval
}

// beginSlot makes the slot the node's interval, so that its bid is ready for the next.
func (s *radioSchedule) beginSlot(topic string, message []byte) {
	m := s.market
	var slot Slot
	if !m.Drops.Decode(topic, message, &slot) || slot.Number <= s.slot {
		return
	}
	s.slot = slot.Number
	s.slotBegan = m.Clock.Now()
	s.ownSlot = slices.Contains(slot.Senders, m.Self)
	if s.ownSlot {
		s.priceDamping = max(1, priceDampingFade*s.priceDamping)
	} else {
		s.priceDamping = maxPriceDamping
	}

	m.runInterval()
	if len(m.endpoints) == 0 {
		return
	}
	// The node's own timer now fires only if the next slot does not come.
	m.ticker.After(overdueAfter(m.Interval))
	s.sendBid()
}

func (s *radioSchedule) sendBid() {
	m := s.market
	maps.DeleteFunc(s.lastHeard, func(_ int, at time.Duration) bool { return s.slotBegan-at > heardTimeout })
	bid := Bid{Hears: slices.Sorted(maps.Keys(s.lastHeard))}
	if !m.Down() {
		bid.Weight = m.link(transport.Air).Price
		bid.Waiting = slices.ContainsFunc(m.endpoints, (*Endpoint).hasDataForAir)
	}
	m.Bus.Publish(m.Topic(bidTopic, m.Self), protocol.Encode(&bid))
}
