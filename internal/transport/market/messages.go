package market

import "github.com/airloop/airloop/internal/controlplane/protocol"

var (
	bidTopic  = protocol.Topic{Leaf: "bid", Way: protocol.NodeToController}
	slotTopic = protocol.Topic{Leaf: "slot", Way: protocol.ControllerToAll}
)

// A Bid is a radio's claim on the next [Slot].
type Bid struct {
	protocol.Versioned
	Weight float64 `json:"weight"`
	// Waiting says that it has packets, and so can use a slot that nobody would pay for.
	Waiting bool  `json:"waiting,omitempty"`
	Hears   []int `json:"hears,omitempty"`
}

// A Slot says which radios may send priced packets, until the next one comes.
type Slot struct {
	protocol.Versioned
	Number  int   `json:"slot"`
	Senders []int `json:"senders"`
}

// Counts are what a node adds to a priced flow's counts in its reports.
type Counts struct {
	Prices *Prices `json:"prices,omitempty"`
}

// Since implements [protocol.OwnCounts]. No price is a running total.
func (Counts) Since(protocol.OwnCounts) protocol.OwnCounts { return nil }

// Prices are what one packet of a flow costs at a node, as things stand.
type Prices struct {
	// Route is what a source pays, and Allowed the rate with which it answers.
	Route   *float64 `json:"route,omitempty"`
	Allowed *float64 `json:"allowed_pps,omitempty"`
	// Node holds the node's own price for each destination, by its name. Only back-pressure has those.
	Node map[string]float64 `json:"node,omitempty"`
}
