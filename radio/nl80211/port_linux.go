package nl80211

import (
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

const (
	// queueLength keeps one frame waiting while another is on the air.
	queueLength = 2
	// maxPacket holds the largest frame behind any radiotap header seen in practice.
	maxPacket = radio.MaxFrame + 256
	// inboxSize is how many frames may wait for the listener before the kernel drops them.
	inboxSize = 256
	// statusTimeout is how long a frame waits for the driver's account of it.
	statusTimeout = 500 * time.Millisecond
	// silentFrames is how many of the first frames must go without one before a
	// driver is taken to give none.
	silentFrames = 3
)

// A port moves frames between a socket and a listener. Its two goroutines only
// read and write; all its state belongs to the device's goroutine.
type port struct {
	socket   io.ReadWriteCloser
	framing  framing
	listener radio.Listener
	post     func(func()) bool

	outbox  chan []byte
	spare   chan []byte // to read into
	closing chan struct{}
	workers sync.WaitGroup

	closed      bool
	written     [][]byte // buffers to use again
	outstanding int
	unwritten   int
	fault       error
	confirming  bool
	confirmed   bool // ever
	timeouts    int
	progressed  time.Time
	watchdog    *time.Timer
}

func newPort(socket io.ReadWriteCloser, f framing, listener radio.Listener, post func(func()) bool) *port {
	p := &port{
		socket: socket, framing: f, listener: listener, post: post, confirming: f.confirms(),
		outbox: make(chan []byte, queueLength), spare: make(chan []byte, inboxSize), closing: make(chan struct{}),
	}
	for range inboxSize {
		p.spare <- make([]byte, maxPacket)
	}
	p.watchdog = time.AfterFunc(statusTimeout, func() { p.later(p.overdue) })
	p.workers.Go(p.read)
	p.workers.Go(p.write)
	return p
}

func (p *port) later(work func()) {
	p.post(func() {
		if !p.closed {
			work()
		}
	})
}

func (p *port) send(frame radio.Frame) error {
	if fault := p.fault; fault != nil {
		p.fault = nil
		return fault
	}
	if p.outstanding == queueLength {
		return errors.New("the radio is still sending")
	}
	var buffer []byte
	if last := len(p.written) - 1; last >= 0 {
		buffer, p.written = p.written[last], p.written[:last]
	}
	select {
	case p.outbox <- p.framing.wrap(buffer[:0], frame):
	default:
		return errors.New("the driver has stopped taking frames")
	}
	if p.outstanding == 0 {
		p.progressed = time.Now()
	}
	p.outstanding, p.unwritten = p.outstanding+1, p.unwritten+1
	return nil
}

func (p *port) write() {
	for packet := range p.outbox {
		_, err := p.socket.Write(packet)
		if errors.Is(err, unix.EMSGSIZE) {
			err = fmt.Errorf("%d bytes do not fit the interface's MTU: use a smaller packet_size", len(packet))
		}
		p.later(func() { p.wrote(packet, err) })
	}
}

// wrote may come after the driver's account of the same frame.
func (p *port) wrote(packet []byte, err error) {
	p.unwritten, p.written = p.unwritten-1, append(p.written, packet)
	if err != nil && !errors.Is(err, unix.ENOBUFS) {
		p.fault = explain("send a frame", err)
	}
	if err != nil || !p.confirming {
		p.gone(radio.Unconfirmed)
	}
}

func (p *port) gone(receipt radio.Receipt) {
	if p.outstanding > 0 {
		p.outstanding, p.progressed = p.outstanding-1, time.Now()
		p.listener.Sent(receipt)
	}
}

// overdue keeps frames moving when the driver loses an account, or gives none.
// In that case the socket's small buffer sets the pace.
func (p *port) overdue() {
	p.watchdog.Reset(statusTimeout / 4)
	if p.outstanding <= p.unwritten || time.Since(p.progressed) < statusTimeout {
		return
	}
	if p.timeouts += p.outstanding - p.unwritten; !p.confirmed && p.timeouts >= silentFrames {
		p.confirming = false
	}
	for range p.outstanding - p.unwritten {
		p.gone(radio.Unconfirmed)
	}
}

func (p *port) read() {
	for {
		var buffer []byte
		select {
		case buffer = <-p.spare:
		case <-p.closing:
			return
		}
		n, err := p.socket.Read(buffer)
		// The socket says once that its interface is down, and works again when it is up.
		if err != nil && !errors.Is(err, unix.ENETDOWN) {
			return
		}
		p.later(func() {
			p.arrived(p.framing.unwrap(buffer[:max(n, 0)]))
			p.spare <- buffer
		})
	}
}

func (p *port) arrived(a arrival) {
	switch {
	case a.status && p.confirming:
		p.confirmed = true
		p.gone(a.receipt)
	case a.body != nil && a.hasSignal:
		p.listener.Received(a.body, &a.signal)
	case a.body != nil:
		p.listener.Received(a.body, nil)
	}
}

func (p *port) close() {
	p.closed = true
	p.watchdog.Stop()
	close(p.closing)
	close(p.outbox)
	p.socket.Close()
	p.workers.Wait()
}
