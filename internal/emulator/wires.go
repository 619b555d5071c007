package emulator

import (
	"errors"
	"slices"

	"github.com/airloop/airloop/internal/transport"
)

// A WiredSocket is where a node's wires end. It only hands frames over: the agent shapes
// them, as it does on a real node.
type WiredSocket struct {
	world   *World
	address string
	receive func(from string, frame []byte) // nil while closed
}

// WiredSocket returns the one at which a node's wires end.
func (w *World) WiredSocket(node int) *WiredSocket {
	address := "emulated/" + w.experiment.Nodes[node].Name
	if w.sockets[address] == nil {
		w.sockets[address] = &WiredSocket{world: w, address: address}
	}
	return w.sockets[address]
}

// Address implements [transport.WiredSocket].
func (s *WiredSocket) Address() string { return s.address }

// Open implements [transport.WiredSocket].
func (s *WiredSocket) Open(receive func(from string, frame []byte)) error {
	if s.receive != nil {
		return errors.New("the node's wires are in use")
	}
	s.receive = receive
	return nil
}

// Send implements [transport.WiredSocket].
func (s *WiredSocket) Send(to string, frame []byte) error {
	if s.world.WireFate == nil {
		s.hand(to, frame)
		return nil
	}
	kept := slices.Clone(frame)
	for _, delay := range s.world.WireFate(kept) {
		s.world.clock.After(delay, func() { s.hand(to, kept) })
	}
	return nil
}

func (s *WiredSocket) hand(to string, frame []byte) {
	if peer := s.world.sockets[to]; peer != nil && peer.receive != nil {
		peer.receive(s.address, frame)
	}
}

// Close implements [transport.WiredSocket].
func (s *WiredSocket) Close() { s.receive = nil }

var _ transport.WiredSocket = (*WiredSocket)(nil)
