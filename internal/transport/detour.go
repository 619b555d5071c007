package transport

import (
	"encoding/json"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// Reaches reports whether a control packet can go straight to a neighbour. Where the
// file lists no link in that direction, it takes a [Place.Detour].
func (n *Node) Reaches(to int) bool {
	return to == protocol.Everyone || n.PortTo(to) != Air || spec.MayUse(n.Plan.Links, n.Self, to)
}

// A detour is the signal that carries a control packet. Every node gets it.
type detour struct {
	To     int    `json:"to"`
	Packet []byte `json:"packet"`
}

// Detour sends any node, or [protocol.Everyone], a control packet by the control plane.
func (p *Place) Detour(to int, packet []byte) {
	if p.Down() {
		return
	}
	signal, _ := json.Marshal(detour{To: to, Packet: packet}) // a number and bytes cannot fail
	p.Signal(signal)
}

// Detoured returns the packet in a signal, if it is for this node.
func (p *Place) Detoured(signal []byte) (packet []byte, ours bool) {
	var d detour
	if json.Unmarshal(signal, &d) != nil || len(d.Packet) == 0 {
		p.Malformed()
		return nil, false
	}
	addressed := d.To == p.Self || d.To == protocol.Everyone
	return d.Packet, addressed && !p.Down()
}
