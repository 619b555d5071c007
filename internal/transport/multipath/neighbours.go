package multipath

import (
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/pricing"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/market"
)

// A neighbourhood is what a node knows of those next to it. Over a wire they tell each
// other in control packets. Radios tell all at once by the control plane, since a
// word on the air would fall into another's slot.
//
// A note holds the typical rate, the count of broadcasts and the node's prices. Then, for
// each neighbour: its number, the share of its broadcasts that were heard, and the streams to it.
type neighbourhood struct {
	neighbours []*neighbour
	air        *arc // nil without a radio
	// typical is about the source's rate, by which every node scales its steps. It spreads from node to node.
	typical   float64
	typicalAt time.Duration
}

type neighbour struct {
	node    int
	arc     *arc // nil if it may not be sent to
	heardAt time.Duration
	// By destination:
	prices, in []float64
	out        []pricing.Stream

	reach float64 // the share of this node's broadcasts that it hears
	// Its broadcasts, as last told and counted, and with the older ones fading.
	told, counted float64
	sent, heard   float64
}

// counter is the modulus of a count, which a float32 holds exactly.
const counter = 1 << 22

func (p *pressure) meet() {
	for _, w := range p.Plan.Wires {
		if end := slices.Index(w.Between[:], p.Self); end >= 0 {
			p.add(w.Between[1-end]).arc = p.arcTo(w.Between[1-end])
		}
	}
	p.Listen(topicWire, p.read)
	if !p.Plan.Wired {
		p.air = p.arcTo(protocol.Everyone)
		p.air.delivery = func(way uint16) float64 { return max(leastDelivery, p.find(int(way)).reach) }
		p.Listen(topicAir, p.read)
	}
}

func (p *pressure) add(node int) *neighbour {
	count := len(p.prices)
	n := &neighbour{node: node, heardAt: math.MinInt64 / 2, prices: make([]float64, count), in: make([]float64, count), out: make([]pricing.Stream, count)}
	p.neighbours = append(p.neighbours, n)
	return n
}

func (p *pressure) find(node int) *neighbour {
	if at := slices.IndexFunc(p.neighbours, func(n *neighbour) bool { return n.node == node }); at >= 0 {
		return p.neighbours[at]
	}
	return nil
}

func (p *pressure) alive(n *neighbour) bool { return p.Clock.Now()-n.heardAt <= p.Patience() }

func (p *pressure) usable(n *neighbour) bool {
	return n.arc != nil && p.alive(n) && n.arc.delivery(uint16(n.node)) > leastDelivery
}

func (p *pressure) wired(n *neighbour) bool { return n.arc != nil && n.arc != p.air }

// lag is the intervals in which a neighbour's answer to a price comes back.
func (p *pressure) lag(n *neighbour) float64 {
	if !p.wired(n) {
		return 2
	}
	w := p.Wire(n.arc.Port)
	return (2 + 2*float64(w.Delay)/float64(p.Interval)) / max(leastDelivery, 1-w.Loss)
}

func (p *pressure) tell() {
	head := slices.Clip(append([]float64{p.typical, float64(p.Broadcasts % counter)}, p.prices...))
	onAir := head
	for _, n := range p.neighbours {
		// One that has been heard gets the benefit of the doubt until it has sent more.
		block := []float64{float64(n.node), min(1, (n.heard+min(1, n.heard))/(n.sent+1))}
		for _, stream := range n.out {
			block = append(block, stream.Rate)
		}
		if p.wired(n) {
			p.Tell(n.node, market.Note{Topic: topicWire, Echo: p.typicalAt, Values: append(head, block...)})
		} else if n.heard > 0 || n.reach > 0 {
			onAir = append(onAir, block...)
		}
	}
	if p.air != nil {
		p.Announce(protocol.Everyone, market.Note{Topic: topicAir, Echo: p.typicalAt, Values: onAir})
	}
}

func (p *pressure) read(from int, note market.Note) {
	size := 2 + len(p.prices)
	if len(note.Values) < size || len(note.Values)%size != 0 || (note.Topic == topicAir) != (p.PortTo(from) == transport.Air) {
		return
	}
	if note.Echo > p.typicalAt && p.Sources == nil {
		p.typical, p.typicalAt = note.Values[0], note.Echo
	}
	n := p.find(from)
	if n == nil {
		if n = p.add(from); spec.MayUse(p.Plan.Links, p.Self, from) {
			n.arc = p.air
		}
	}
	if note.Topic == topicAir {
		p.count(n, note.Values[1])
	}
	n.heardAt, n.reach = p.Clock.Now(), 0
	clear(n.in)
	copy(n.prices, note.Values[2:])
	for block := range slices.Chunk(note.Values[size:], size) {
		if int(block[0]) == p.Self {
			n.reach = min(1, block[1])
			copy(n.in, block[2:])
		}
	}
}

// count sets a neighbour's broadcasts against those that were heard.
func (p *pressure) count(n *neighbour, told float64) {
	const frames, seconds = 500, 10 // over which a count fades
	sent, counted := math.Mod(told-n.told+counter, counter), float64(p.Overheard[n.node])
	if sent < counter/2 && (p.alive(n) || n.told == 0) {
		keep := math.Exp(-sent/frames - p.Interval.Seconds()/seconds)
		n.sent, n.heard = keep*n.sent+sent, keep*n.heard+counted-n.counted
	}
	n.told, n.counted = told, counted
}
