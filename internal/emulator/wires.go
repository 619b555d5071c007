package emulator

import (
	"errors"
	"slices"

	"github.com/airloop/airloop/internal/transport"
)

// A Jack is where a node's wires end. It only hands frames over: the agent shapes
// them, as it does on a real node.
type Jack struct {
	world   *World
	address string
	receive func(from string, frame []byte) // nil while closed
}

// Jack is the wiring of a node.
func (w *World) Jack(node int) *Jack {
	address := "emulated/" + w.experiment.Nodes[node].Name
	if w.jacks[address] == nil {
		w.jacks[address] = &Jack{world: w, address: address}
	}
	return w.jacks[address]
}

// Address implements [transport.WiredSocket].
func (j *Jack) Address() string { return j.address }

// Open implements [transport.WiredSocket].
func (j *Jack) Open(receive func(from string, frame []byte)) error {
	if j.receive != nil {
		return errors.New("the node's wires are in use")
	}
	j.receive = receive
	return nil
}

// Send implements [transport.WiredSocket].
func (j *Jack) Send(to string, frame []byte) error {
	hand := func() {
		if peer := j.world.jacks[to]; peer != nil && peer.receive != nil {
			peer.receive(j.address, frame)
		}
	}
	if j.world.WireFate == nil {
		hand()
		return nil
	}
	frame = slices.Clone(frame)
	for _, delay := range j.world.WireFate(frame) {
		j.world.clock.After(delay, hand)
	}
	return nil
}

// Close implements [transport.WiredSocket].
func (j *Jack) Close() { j.receive = nil }

var _ transport.WiredSocket = (*Jack)(nil)
