package transport

// A WiredSocket is where a node's wires end: a UDP socket, or an emulator's. Frames are
// lent, both ways, and receive is called on the agent's goroutine.
type WiredSocket interface {
	Address() string
	Open(receive func(from string, frame []byte)) error
	Send(to string, frame []byte) error
	Close()
}
