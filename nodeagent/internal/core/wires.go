package core

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/gammazero/deque"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
)

// A wireSet is the wires that end at this node. They share one socket.
type wireSet struct {
	run       *run
	socket    transport.WiredSocket // nil if the node can have no wires
	ports     []*wirePort           // in the plan's order
	byPort    map[transport.Port]*wirePort
	byAddress map[string]*wirePort // by that of the far end
}

func newWireSet(r *run) *wireSet {
	return &wireSet{
		run:       r,
		socket:    r.agent.config.Wires,
		byPort:    map[transport.Port]*wirePort{},
		byAddress: map[string]*wirePort{},
	}
}

func (s *wireSet) open() error {
	node := &s.run.node
	for index, wire := range node.Plan.Wires {
		if !wire.Check(len(node.Plan.Addresses)) {
			return errors.New("a wire is out of range")
		}
		if end := slices.Index(wire.Between[:], node.Self); end >= 0 {
			s.add(transport.Port(index), wire, wire.Between[1-end])
		}
	}
	if len(s.ports) == 0 {
		return nil
	}
	if s.socket == nil {
		return errors.New("the file has wires here, and the agent was started without --wire-address")
	}
	if err := s.socket.Open(s.receive); err != nil {
		return err
	}
	s.run.onClose(s.socket.Close)
	return nil
}

func (s *wireSet) add(id transport.Port, wire spec.Wire, peer int) {
	p := &wirePort{
		port:        newPort(s.run, id),
		socket:      s.socket,
		shape:       wire,
		peer:        peer,
		peerAddress: s.run.node.Plan.Addresses[peer].Wire,
	}
	p.sendTimer = s.run.newTimer(p.send)
	p.delayTimer = s.run.newTimer(p.releaseDelayed)
	s.ports = append(s.ports, p)
	s.byPort[id] = p
	s.byAddress[p.peerAddress] = p
}

func (s *wireSet) receive(from string, frame []byte) {
	p := s.byAddress[from]
	if p == nil {
		return
	}
	header := new(protocol.Header)
	if p.accept(header, frame) && header.From == p.peer {
		p.deliver(header, frame)
	}
}

// reshape ignores a wire that does not end here, or that makes no sense.
func (s *wireSet) reshape(wire spec.Wire) {
	plan := s.run.node.Plan
	id := transport.Port(spec.WireBetween(plan.Wires, wire.Between[0], wire.Between[1]))
	if p := s.byPort[id]; p != nil && wire.Check(len(plan.Nodes)) {
		p.reshape(wire)
	}
}

// readdress follows neighbours that have restarted on other ports.
func (s *wireSet) readdress(moved map[int]string) {
	clear(s.byAddress)
	for _, p := range s.ports {
		p.peerAddress = cmp.Or(moved[p.peer], p.peerAddress)
		s.byAddress[p.peerAddress] = p
	}
}

func (s *wireSet) wake(id transport.Port) {
	if p := s.byPort[id]; p != nil {
		p.wake()
	}
}

func (s *wireSet) wakeAll() {
	for _, p := range s.ports {
		p.wake()
	}
}

// fault is that of the first wire whose last frame could not be sent.
func (s *wireSet) fault() error {
	for _, p := range s.ports {
		if p.fault != nil {
			return p.fault
		}
	}
	return nil
}

// A wirePort is this node's end of a wire. The sender shapes it, so an emulated
// wire and one over UDP behave alike.
type wirePort struct {
	port
	socket      transport.WiredSocket
	shape       spec.Wire
	peer        int
	peerAddress string
	sendTimer   *loop.Timer // pending while a frame uses the wire's capacity

	delayed      deque.Deque[delayedFrame] // in order, since none may overtake
	delayTimer   *loop.Timer
	spareBuffers [][]byte
}

// A delayedFrame is waiting out the wire's delay.
type delayedFrame struct {
	frame []byte
	due   time.Duration
}

func (p *wirePort) wake() {
	if !p.sendTimer.Pending() {
		p.sendTimer.After(0)
	}
}

func (p *wirePort) reshape(wire spec.Wire) {
	// What is left of the frame that is going out goes at the new speed.
	if p.sendTimer.Pending() {
		const typicalPayload = 1000 // bytes, to compare a capacity in packets with one in bits
		before := p.shape.Capacity.PerSecond(typicalPayload)
		after := wire.Capacity.PerSecond(typicalPayload)
		p.sendTimer.After(time.Duration(float64(p.sendTimer.Remaining()) * before / after))
	}
	p.shape = wire
}

func anyFlow(*flow) bool { return true }

func (p *wirePort) send() {
	f, frame, body := p.nextFrame(anyFlow)
	if f == nil {
		return
	}
	f.sent++
	// Only payload uses capacity.
	var sendingTime time.Duration
	if frame.Payload > 0 {
		sendingTime = time.Duration(float64(time.Second) / p.shape.Capacity.PerSecond(frame.Payload))
	}
	p.sendTimer.After(sendingTime)
	if sendingTime > 0 {
		p.use[f.Index] += sendingTime
	}
	if p.shape.Loss > 0 && p.node.Random.Float64() < p.shape.Loss {
		return
	}
	due := p.node.Clock.Now() + sendingTime + p.shape.Delay
	p.delayed.PushBack(delayedFrame{frame: append(p.emptyBuffer(), body...), due: due})
	if p.delayed.Len() == 1 {
		p.delayTimer.At(due)
	}
}

// emptyBuffer reuses that of an earlier frame if it can.
func (p *wirePort) emptyBuffer() []byte {
	last := len(p.spareBuffers) - 1
	if last < 0 {
		return nil
	}
	buffer := p.spareBuffers[last]
	p.spareBuffers = p.spareBuffers[:last]
	return buffer[:0]
}

// releaseDelayed hands the socket the frames that are due.
func (p *wirePort) releaseDelayed() {
	for p.delayed.Len() > 0 && p.delayed.Front().due <= p.node.Clock.Now() {
		frame := p.delayed.Front().frame
		p.fault = p.socket.Send(p.peerAddress, frame)
		p.delayed.PopFront()
		p.spareBuffers = append(p.spareBuffers, frame)
	}
	if p.delayed.Len() > 0 {
		p.delayTimer.At(p.delayed.Front().due)
	}
}
