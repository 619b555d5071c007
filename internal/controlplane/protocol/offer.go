package protocol

// ChangesOffers is the ability to take a flow's new [Offer] in mid-run.
const ChangesOffers Ability = "offers"

// An Offer is what a flow's sources send from now on. It is whole, so it does no harm to repeat it.
type Offer struct {
	Rate float64 `json:"rate_pps,omitempty"` // with 0, a payload is always waiting
	// PacketSize is the flow's own, or one of its PacketSizes.
	PacketSize int `json:"packet_bytes"`
}
