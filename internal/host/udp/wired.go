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

// The kernel's limits on a train, and how many may wait for the agent before the socket's buffer has to hold them.
const maxTrainFrames, maxTrainBytes, maxWaiting = 64, 65000, 1024

// A WiredSocket carries a node's wires. It holds its port for as long as the agent runs,
// so that the address it announces stays true.
//
// A system call costs more than all else that forwarding does. So frames of one length
// that fall due together go as a train, which Linux cuts into datagrams and joins again.
type WiredSocket struct {
	conn    *net.UDPConn
	loop    *loop.Real
	receive func(from string, frame []byte)
	trains  []*train // one for each peer
	posted  bool
	fault   error
}

type train struct {
	peer    string
	address netip.AddrPort
	frames  []byte
	length  int // of each
	refused int // the least length of which a train has failed, as it does above the MTU; or 0
}

// ParseWireAddress reads IP or IP:port. It must be one that peers can send to.
func ParseWireAddress(text string) (netip.AddrPort, error) {
	address, err := netip.ParseAddrPort(text)
	if ip, bare := netip.ParseAddr(text); bare == nil {
		address, err = netip.AddrPortFrom(ip, 0), nil
	}
	if err != nil || address.Addr().IsUnspecified() {
		return address, fmt.Errorf("%q is not one of this node's IP addresses, such as 10.10.1.1 or 10.10.1.1:7400", text)
	}
	return address, nil
}

// NewWiredSocket binds. Port 0 picks a free one.
func NewWiredSocket(address netip.AddrPort, l *loop.Real) (*WiredSocket, error) {
	conn, err := listen(address)
	if err != nil {
		return nil, err
	}
	j := &WiredSocket{conn: conn, loop: l}
	acceptTrains(conn)
	go j.read()
	return j, nil
}

func (j *WiredSocket) read() {
	buffer, control, spare := make([]byte, maxDatagram), make([]byte, 64), make(chan []byte, maxWaiting)
	for made := 0; ; {
		n, controlLength, _, from, err := j.conn.ReadMsgUDPAddrPort(buffer, control)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil || n == 0 {
			continue
		}
		var frames []byte
		if len(spare) > 0 || made == maxWaiting {
			frames = <-spare
		} else {
			made++
		}
		frames = append(frames[:0], buffer[:n]...)
		length, peer := cmp.Or(frameLength(control[:controlLength]), n), netip.AddrPortFrom(from.Addr().Unmap(), from.Port()).String()
		if !j.loop.Post(func() {
			for frame := range slices.Chunk(frames, length) {
				if j.receive != nil {
					j.receive(peer, frame)
				}
			}
			spare <- frames
		}) {
			return
		}
	}
}

// Address is what peers send to.
func (j *WiredSocket) Address() string { return j.conn.LocalAddr().String() }

// Open starts to pass frames on.
func (j *WiredSocket) Open(receive func(from string, frame []byte)) error {
	j.receive = receive
	return nil
}

// Send sends a frame to a peer's Address once the timers that are due have fired. An error is that of the last to go.
func (j *WiredSocket) Send(to string, frame []byte) error {
	at := slices.IndexFunc(j.trains, func(t *train) bool { return t.peer == to })
	if at < 0 {
		address, err := netip.ParseAddrPort(to)
		if err != nil {
			return err
		}
		at, j.trains = len(j.trains), append(j.trains, &train{peer: to, address: address})
	}
	t := j.trains[at]
	if len(frame) != t.length || len(t.frames)+t.length > min(maxTrainBytes, maxTrainFrames*t.length) {
		j.dispatch(t)
	}
	if t.frames, t.length = append(t.frames, frame...), len(frame); !j.posted {
		j.posted = j.loop.Post(j.flush)
	}
	return j.fault
}

func (j *WiredSocket) flush() {
	j.posted = false
	for _, t := range j.trains {
		j.dispatch(t)
	}
}

func (j *WiredSocket) dispatch(t *train) {
	frames := t.frames
	if t.frames = frames[:0]; len(frames) == 0 {
		return
	}
	if len(frames) > t.length && (t.refused == 0 || t.length < t.refused) {
		if j.fault = sendTrain(j.conn, frames, t.length, t.address); j.fault == nil {
			return
		}
		t.refused = t.length
	}
	for frame := range slices.Chunk(frames, t.length) {
		_, j.fault = j.conn.WriteToUDPAddrPort(frame, t.address)
	}
}

// Close stops passing frames on.
func (j *WiredSocket) Close() {
	j.flush()
	j.receive, j.trains, j.fault = nil, nil, nil
}

// Release gives up the port.
func (j *WiredSocket) Release() { j.conn.Close() }
