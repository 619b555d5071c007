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

type detour struct {
	To     int    `json:"to"`
	Packet []byte `json:"packet"`
}

// Detour sends any node, or [protocol.Everyone], a control packet by the control plane.
func (p *Place) Detour(to int, packet []byte) {
	if !p.Down() {
		text, _ := json.Marshal(detour{to, packet})
		p.Signal(text)
	}
}

// Detoured returns the packet in a signal, if it is for this node.
func (p *Place) Detoured(signal []byte) (packet []byte, ours bool) {
	var d detour
	if json.Unmarshal(signal, &d) != nil || len(d.Packet) == 0 {
		p.Malformed()
		return nil, false
	}
	return d.Packet, (d.To == p.Self || d.To == protocol.Everyone) && !p.Down()
}
