package emulator

import (
	"cmp"

	"github.com/airloop/airloop/internal/model/dot11"
	"github.com/airloop/airloop/radio"
)

// An envelope is what stays with a frame when an access point or a mesh passes it on.
type envelope struct {
	source    radio.Address
	group     radio.Address // of a multicast; zero for one of airloop's own broadcasts
	etherType uint16
	fromStack bool // it is from an IP stack, and not from an agent
	// A mesh goes by the source's count of its frames, and by the hops so far.
	number uint32
	hops   uint8
}

func (r *Radio) newEnvelope(etherType uint16) envelope {
	r.originated++
	return envelope{source: r.address(), etherType: etherType, number: r.originated}
}

func (p *packet) destination() radio.Address { return cmp.Or(p.To, p.group, dot11.Broadcast) }

// take acts on a frame that has come to the radio.
func (r *Radio) take(p *packet, signal *radio.Power) {
	switch {
	case r.listener == nil:
	case p.To == r.address():
		r.receive(p, signal)
	case p.To != radio.Address{}:
		r.relay(p)
	case p.source == r.address():
		// Its own broadcast has come back.
	case r.network.Mode == radio.Mesh && !r.seenFloods.add(p.envelope):
	default:
		r.receive(p, signal)
		r.relay(p)
	}
}

// relay passes a frame on, if that is the radio's part in its network.
func (r *Radio) relay(p *packet) {
	relays := r.network.Mode == radio.AccessPoint || r.network.Mode == radio.Mesh && p.hops+1 < meshHops
	if _, reachable := r.nextHop(p.To); !relays || !reachable || r.faults.Deaf {
		return
	}
	onward := p.envelope
	onward.hops++
	contents := radio.Frame{Body: p.Body, To: p.To}
	if p.fromStack {
		r.queueFairly(r.newPacket(contents, onward))
		return
	}
	if l := r.laneFor(p.To, relayedFrame); len(l.packets) < relayQueue {
		l.packets = append(l.packets, r.newPacket(contents, onward))
		r.sendNext()
	}
}

// nextHop is the radio to which a frame goes first. It is zero for a broadcast that goes to whoever hears it.
func (r *Radio) nextHop(to radio.Address) (hop radio.Address, reachable bool) {
	switch {
	case r.accessPoint != nil:
		return r.accessPoint.address(), true
	case to == radio.Address{}:
		return to, true
	case r.network.Mode == radio.AccessPoint:
		station := r.world.radioAt(to)
		return to, station != nil && station.accessPoint == r
	case r.network.Mode == radio.Mesh:
		return r.world.mesh.nextHop(r, r.world.radioAt(to))
	}
	return to, true
}
