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
	// statusTimeout is how long a frame waits for its TX status, which is the driver's report
	// that it has gone. The watchdog looks for late ones every watchdogPeriod.
	statusTimeout  = 500 * time.Millisecond
	watchdogPeriod = statusTimeout / 4
	// silentFrames is how many of the first frames must go without a status before a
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

	outbox  chan []byte // packets to write
	spare   chan []byte // buffers to read into
	closing chan struct{}
	workers sync.WaitGroup

	closed      bool
	written     [][]byte // buffers to use again for sending
	outstanding int      // frames that were accepted, and have had no receipt
	unwritten   int      // frames that have not yet been through the socket
	fault       error    // a failed write, which the next send reports

	expectsStatus bool      // a receipt waits for the frame's TX status
	seenStatus    bool      // the driver has given one at some time
	attempts      int       // of the frame whose status is being passed on
	timeouts      int       // frames whose status never came
	lastProgress  time.Time // of the last receipt, or of the first frame after a pause
	watchdog      *time.Timer
}

func newPort(socket io.ReadWriteCloser, f framing, listener radio.Listener, post func(func()) bool) *port {
	p := &port{
		socket:        socket,
		framing:       f,
		listener:      listener,
		post:          post,
		outbox:        make(chan []byte, queueLength),
		spare:         make(chan []byte, inboxSize),
		closing:       make(chan struct{}),
		expectsStatus: f.reportsStatus(),
	}
	for range inboxSize {
		p.spare <- make([]byte, maxPacket)
	}
	p.watchdog = time.AfterFunc(statusTimeout, func() { p.later(p.releaseOverdue) })
	p.workers.Go(p.read)
	p.workers.Go(p.write)
	return p
}

// later runs work on the device's goroutine, unless the port has been closed by then.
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
		buffer = p.written[last]
		p.written = p.written[:last]
	}
	packet := p.framing.wrap(buffer[:0], frame)
	select {
	case p.outbox <- packet:
	default:
		return errors.New("the driver has stopped taking frames")
	}
	if p.outstanding == 0 {
		p.lastProgress = time.Now()
	}
	p.outstanding++
	p.unwritten++
	return nil
}

// write is the goroutine that empties the outbox.
func (p *port) write() {
	for packet := range p.outbox {
		_, err := p.socket.Write(packet)
		if errors.Is(err, unix.EMSGSIZE) {
			err = fmt.Errorf("%d bytes do not fit the interface's MTU: use a smaller packet_size", len(packet))
		}
		p.later(func() { p.wrote(packet, err) })
	}
}

// wrote takes the result of a write. It may come after the TX status of the same frame.
func (p *port) wrote(packet []byte, err error) {
	p.unwritten--
	p.written = append(p.written, packet)
	// A full queue in the kernel loses one frame, as the air might, and is no fault.
	if err != nil && !errors.Is(err, unix.ENOBUFS) {
		p.fault = explain("send a frame", err)
	}
	if err != nil || !p.expectsStatus {
		p.giveReceipt(radio.Unconfirmed)
	}
}

// giveReceipt tells the listener that the oldest outstanding frame has gone, if there is one.
func (p *port) giveReceipt(receipt radio.Receipt) {
	if p.outstanding == 0 {
		return
	}
	p.outstanding--
	p.lastProgress = time.Now()
	p.listener.Sent(receipt)
}

// releaseOverdue keeps frames moving when the driver loses a TX status, or gives none.
// In that case the socket's small buffer sets the pace.
func (p *port) releaseOverdue() {
	p.watchdog.Reset(watchdogPeriod)
	awaitingStatus := p.outstanding - p.unwritten
	if awaitingStatus <= 0 || time.Since(p.lastProgress) < statusTimeout {
		return
	}
	p.timeouts += awaitingStatus
	if !p.seenStatus && p.timeouts >= silentFrames {
		p.expectsStatus = false
	}
	for range awaitingStatus {
		p.giveReceipt(radio.Unconfirmed)
	}
}

// read is the goroutine that hands each captured packet to the device's goroutine.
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
			packet := buffer[:max(n, 0)]
			p.arrived(p.framing.unwrap(packet))
			p.spare <- buffer
		})
	}
}

func (p *port) arrived(a arrival) {
	switch {
	case a.isStatus && p.expectsStatus:
		p.seenStatus = true
		p.attempts = a.attempts
		p.giveReceipt(a.receipt)
		p.attempts = 0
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
