package emulator

import (
	"encoding/binary"

	"github.com/airloop/airloop/internal/model/dot11"
	"github.com/airloop/airloop/radio"
)

// A radio that has a mode is also an Ethernet interface of its node's IP stack.

// The layout of an Ethernet header, in bytes.
const (
	ethernetType = 12
	ethernetSize = 14
)

// An ipStack is what is connected to that interface.
type ipStack struct {
	deliver func(frame []byte)
	frame   []byte
}

// Connect has the radio lend each Ethernet frame that comes for its node to a function. With nil they are dropped.
func (r *Radio) Connect(deliver func(frame []byte)) { r.stack.deliver = deliver }

// SendEthernet copies a frame from the node's IP stack. As on a real card, it is lost while the radio is not in its network.
func (r *Radio) SendEthernet(frame []byte) {
	fits := len(frame) >= ethernetSize && len(frame) <= ethernetSize+interfaceMTU
	if !fits || r.network.Mode == "" || !r.maySend() {
		return
	}
	contents := radio.Frame{Body: frame[ethernetSize:], To: radio.Address(frame)}
	if contents.To == (radio.Address{}) {
		return // Nobody has that address, which here would stand for everyone.
	}
	origin := r.newEnvelope(binary.BigEndian.Uint16(frame[ethernetType:]))
	origin.fromStack = true
	if dot11.IsGroup(contents.To) {
		origin.group = contents.To
		contents.To = radio.Address{}
	}
	r.queueFairly(r.newPacket(contents, origin))
}

// queueFairly takes a frame of an IP stack, the node's own or one that the radio relays.
func (r *Radio) queueFairly(p *packet) {
	l := r.laneFor(p.To, stackFrame)
	if l.waiting == nil {
		l.waiting = newFairQueue(r.world.clock)
	}
	l.waiting.add(p)
	r.sendNext()
}

func (s *ipStack) receive(p *packet) {
	if s.deliver == nil {
		return
	}
	destination := p.destination()
	s.frame = append(s.frame[:0], destination[:]...)
	s.frame = append(s.frame, p.source[:]...)
	s.frame = binary.BigEndian.AppendUint16(s.frame, p.etherType)
	s.frame = append(s.frame, p.Body...)
	s.deliver(s.frame)
}
