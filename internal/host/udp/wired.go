package udp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/airloop/airloop/internal/loop"
)

const (
	// Linux limits a segmented send to 64 datagrams, and to what fits in one IP packet.
	maxBatchFrames = 64
	maxBatchBytes  = 65000
	// maxWaiting is how many reads may wait for the agent before the socket's buffer has to hold the rest.
	maxWaiting = 1024
	// controlBytes has room for the control message that gives a read's segment size.
	controlBytes = 64
)

// A WiredSocket is the UDP socket in which a node's wires end. It holds its port for as long as
// the agent runs, so that the address it announces stays true.
//
// A system call costs more than all else that forwarding does. So frames of one length that fall
// due together go as a batch, which Linux cuts into datagrams (GSO) and joins again (GRO).
type WiredSocket struct {
	conn        *net.UDPConn
	loop        *loop.Real
	receive     func(from string, frame []byte)
	batches     []*batch // one for each peer
	flushPosted bool
	lastError   error
}

// A batch holds the frames that wait to go to one peer, end to end.
type batch struct {
	peer        string
	address     netip.AddrPort
	frames      []byte
	frameLength int
	// refusedLength is the least frame length at which a batch has failed, as it does above the MTU, or else 0.
	refusedLength int
}

// takes reports whether a frame can join the batch.
func (b *batch) takes(frame []byte) bool {
	limit := min(maxBatchBytes, maxBatchFrames*b.frameLength)
	return len(frame) == b.frameLength && len(b.frames)+len(frame) <= limit
}

// ParseWireAddress reads IP or IP:port. It must be one that peers can send to.
func ParseWireAddress(text string) (netip.AddrPort, error) {
	address, err := netip.ParseAddrPort(text)
	if ip, notBare := netip.ParseAddr(text); notBare == nil {
		address = netip.AddrPortFrom(ip, 0)
		err = nil
	}
	if err != nil || address.Addr().IsUnspecified() {
		return address, fmt.Errorf(
			"%q is not one of this node's IP addresses, such as 10.10.1.1 or 10.10.1.1:7400", text)
	}
	return address, nil
}

// NewWiredSocket binds a socket. Port 0 picks a free one.
func NewWiredSocket(address netip.AddrPort, l *loop.Real) (*WiredSocket, error) {
	conn, err := listen(ThisMachine{}, address)
	if err != nil {
		return nil, err
	}
	s := &WiredSocket{conn: conn, loop: l}
	acceptBatches(conn)
	go s.read()
	return s, nil
}

func (s *WiredSocket) read() {
	buffer := make([]byte, maxDatagram)
	control := make([]byte, controlBytes)
	// The loop hands each copy back through spare, so that reading seldom allocates.
	spare := make(chan []byte, maxWaiting)
	copies := 0
	for {
		n, controlLength, _, from, err := s.conn.ReadMsgUDPAddrPort(buffer, control)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil || n == 0 {
			continue
		}
		var frames []byte
		if len(spare) > 0 || copies == maxWaiting {
			frames = <-spare
		} else {
			copies++
		}
		frames = append(frames[:0], buffer[:n]...)
		frameLength := cmp.Or(segmentSize(control[:controlLength]), n)
		peer := netip.AddrPortFrom(from.Addr().Unmap(), from.Port()).String()
		posted := s.loop.Post(func() {
			s.deliver(peer, frames, frameLength)
			spare <- frames
		})
		if !posted {
			return
		}
	}
}

func (s *WiredSocket) deliver(peer string, frames []byte, frameLength int) {
	for frame := range slices.Chunk(frames, frameLength) {
		if s.receive != nil {
			s.receive(peer, frame)
		}
	}
}

// Address is what peers send to.
func (s *WiredSocket) Address() string { return s.conn.LocalAddr().String() }

// Open starts to pass frames on.
func (s *WiredSocket) Open(receive func(from string, frame []byte)) error {
	s.receive = receive
	return nil
}

// Send sends a frame to a peer's Address once the timers that are due have fired.
// The error is therefore that of the last frame to have gone, not of this one.
func (s *WiredSocket) Send(to string, frame []byte) error {
	b, err := s.batchFor(to)
	if err != nil {
		return err
	}
	if !b.takes(frame) {
		s.dispatch(b)
	}
	b.frames = append(b.frames, frame...)
	b.frameLength = len(frame)
	if !s.flushPosted {
		s.flushPosted = s.loop.Post(s.flush)
	}
	return s.lastError
}

func (s *WiredSocket) batchFor(peer string) (*batch, error) {
	for _, b := range s.batches {
		if b.peer == peer {
			return b, nil
		}
	}
	address, err := netip.ParseAddrPort(peer)
	if err != nil {
		return nil, err
	}
	b := &batch{peer: peer, address: address}
	s.batches = append(s.batches, b)
	return b, nil
}

func (s *WiredSocket) flush() {
	s.flushPosted = false
	for _, b := range s.batches {
		s.dispatch(b)
	}
}

// dispatch empties a batch: in one system call if the kernel takes that, and otherwise frame by frame.
func (s *WiredSocket) dispatch(b *batch) {
	frames := b.frames
	if len(frames) == 0 {
		return
	}
	b.frames = frames[:0]
	several := len(frames) > b.frameLength
	if several && (b.refusedLength == 0 || b.frameLength < b.refusedLength) {
		s.lastError = sendBatch(s.conn, frames, b.frameLength, b.address)
		if s.lastError == nil {
			return
		}
		b.refusedLength = b.frameLength
	}
	for frame := range slices.Chunk(frames, b.frameLength) {
		_, s.lastError = s.conn.WriteToUDPAddrPort(frame, b.address)
	}
}

// Close sends what is waiting and stops passing frames on. The socket can be opened again.
func (s *WiredSocket) Close() {
	s.flush()
	s.receive = nil
	s.batches = nil
	s.lastError = nil
}

// Release gives up the port.
func (s *WiredSocket) Release() { s.conn.Close() }
