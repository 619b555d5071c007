package spec

import (
	"cmp"
	"slices"

	"github.com/airloop/airloop/internal/text/quantity"
)

// An OfferChange is an event's change to what all of a flow's sources offer.
type OfferChange struct {
	Flow       int            // its index in Flows
	Rate       *quantity.Rate // nil if it stays
	PacketSize int            // 0 if it stays
}

// Apply returns the offer as it is afterwards. A rate stays the same in the unit in which it
// was given, so one in bits makes more packets when they get smaller.
func (c OfferChange) Apply(o Offer) Offer {
	o.PacketSize = cmp.Or(c.PacketSize, o.PacketSize)
	if c.Rate != nil {
		o.Rate = c.Rate.Packets
		o.RateInBits = c.Rate.Bits
	}
	if o.RateInBits > 0 {
		packets := quantity.Rate{Bits: o.RateInBits}.PerSecond(o.PacketSize)
		o.Rate = min(max(packets, MinPacketRate), MaxPacketRate)
	}
	return o
}

// MayHaveSize reports whether payloads of the flow's own making can have a size at some time in the run.
func (o *Offer) MayHaveSize(size int) bool {
	_, listed := slices.BinarySearch(o.PacketSizes, size)
	return size == o.PacketSize || listed
}

// LargestPacketSize is the most that the packet size is at any time in the run.
func (o *Offer) LargestPacketSize() int {
	if len(o.PacketSizes) == 0 {
		return o.PacketSize
	}
	return o.PacketSizes[len(o.PacketSizes)-1]
}

// RoomToGrow is how many bytes longer than now the flow's frames may become.
func (o *Offer) RoomToGrow() int { return o.LargestPacketSize() - o.PacketSize }

// OfferChanges lists the changes that any event or trigger makes to what flows offer.
func (e *Experiment) OfferChanges() (changes []OfferChange) {
	for _, event := range e.EveryEvent() {
		changes = append(changes, event.Offers...)
	}
	return changes
}

// HighestChangedRate is the most packets a second that an event may have a flow offer at its present packet size, or 0.
func (e *Experiment) HighestChangedRate(f *Flow) (highest float64) {
	for _, change := range e.OfferChanges() {
		if change.Rate != nil && e.Flows[change.Flow].Name == f.Name {
			highest = max(highest, change.Rate.PerSecond(f.PacketSize))
		}
	}
	return highest
}
