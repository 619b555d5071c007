package nl80211

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

const (
	// queueLength is the most frames that are in flight. The agent sends fewer if they are long.
	queueLength = 32
	// kernelQueueTime is the airtime of the frames that may wait in the kernel. Any more would go stale there.
	kernelQueueTime = 4 * time.Millisecond
	// maxPacket holds the largest frame behind any radiotap header seen in practice.
	maxPacket = radio.MaxFrame + 256
	// inboxSize is how many frames may wait for the listener before the kernel drops them.
	inboxSize = 256
)

// A port moves frames between a socket and a listener. Its two goroutines read and write.
// All its state belongs to the goroutine that runs what it posts, but any may close it.
type port struct {
	socket   packetSocket
	framing  framing
	listener radio.Listener
	post     func(func()) bool

	outbox  chan *txFrame
	spare   chan []byte // buffers to read into
	closing chan struct{}
	closed  atomic.Bool
	workers sync.WaitGroup

	tracker  txTracker
	buffers  [][]byte // to use again for sending
	fault    error    // a failed write, which the next send reports
	watchdog *time.Timer

	// These are of the frame that the listener is being told of.
	attempts     int
	timeToGo     time.Duration
	receivedRate radio.BitRate
}

func newPort(socket packetSocket, f framing, listener radio.Listener, post func(func()) bool) *port {
	p := &port{
		socket:   socket,
		framing:  f,
		listener: listener,
		post:     post,
		outbox:   make(chan *txFrame, queueLength),
		spare:    make(chan []byte, inboxSize),
		closing:  make(chan struct{}),
		tracker:  newTXTracker(f),
	}
	for range inboxSize {
		p.spare <- make([]byte, maxPacket)
	}
	p.watchdog = time.AfterFunc(statusTimeout, func() { p.later(p.releaseOverdue) })
	p.watchdog.Stop()
	p.workers.Go(p.read)
	p.workers.Go(p.write)
	return p
}

// later runs work on the device's goroutine, unless the port has been closed by then.
func (p *port) later(work func()) {
	p.post(func() {
		if !p.closed.Load() {
			work()
		}
	})
}

// send takes a frame, and the time that the radio should need for it.
func (p *port) send(frame radio.Frame, needed frameTime) error {
	if p.closed.Load() {
		return errRestored
	}
	if fault := p.fault; fault != nil {
		p.fault = nil
		return fault
	}
	if len(p.tracker.inFlight) == queueLength {
		return errors.New("the radio is still sending")
	}
	var buffer []byte
	if last := len(p.buffers) - 1; last >= 0 {
		buffer = p.buffers[last]
		p.buffers = p.buffers[:last]
	}
	f := &txFrame{kind: kindOf(frame), to: frame.To, airtime: needed.expected, leastAirtime: needed.least}
	f.packet, f.label = p.framing.wrap(buffer[:0], frame)
	select {
	case p.outbox <- f:
	default:
		return errors.New("the driver has stopped taking frames")
	}
	if len(p.tracker.inFlight) == 0 {
		p.watchdog.Reset(watchdogPeriod)
	}
	p.tracker.open(f, time.Now())
	return nil
}

// write is the goroutine that empties the outbox.
func (p *port) write() {
	var limit speedLimit
	for {
		select {
		case f := <-p.outbox:
			time.Sleep(limit.delay(f.leastAirtime, time.Now()))
			p.socket.limitQueue(max(2, int(kernelQueueTime/f.airtime)), len(f.packet))
			_, err := p.socket.Write(f.packet)
			if errors.Is(err, unix.EMSGSIZE) {
				err = fmt.Errorf("%d bytes do not fit the interface's MTU: use a smaller packet_size", len(f.packet))
			}
			p.later(func() { p.wrote(f, err) })
		case <-p.closing:
			return
		}
	}
}

// A speedLimit keeps a writer from outrunning any radio. The kernel drops at once what is for a peer that
// has gone, and a sender that fills the queue would then take the whole processor.
type speedLimit struct {
	busyUntil time.Time // had the frames so far taken their least airtime
}

// delay is how long a frame must wait. It is 0 while the radio is what sets the pace.
func (l *speedLimit) delay(leastAirtime time.Duration, now time.Time) time.Duration {
	const mostAhead = 4 * kernelQueueTime
	if l.busyUntil.Before(now) {
		l.busyUntil = now
	}
	l.busyUntil = l.busyUntil.Add(leastAirtime)
	return max(0, l.busyUntil.Sub(now)-mostAhead)
}

// wrote takes the result of a write. It may come after the TX status of the same frame.
func (p *port) wrote(f *txFrame, err error) {
	p.buffers = append(p.buffers, f.packet)
	// A full queue in the kernel loses one frame, as the air might, and is no fault.
	if err != nil && !errors.Is(err, unix.ENOBUFS) {
		p.fault = explain("send a frame", err)
	}
	p.tracker.written(f, err != nil, time.Now())
	p.giveReceipts()
}

// giveReceipts tells the listener of the frames whose fate is known, in the order in which it sent them.
func (p *port) giveReceipts() {
	for f := p.tracker.takeSettled(); f != nil && !p.closed.Load(); f = p.tracker.takeSettled() {
		p.attempts = f.attempts
		if f.early {
			p.timeToGo = f.airtime
		}
		p.listener.Sent(f.receipt)
		p.attempts = 0
		p.timeToGo = 0
	}
}

// releaseOverdue keeps frames moving when the driver loses a TX status, or gives none.
func (p *port) releaseOverdue() {
	p.tracker.giveUpOverdue(time.Now())
	p.giveReceipts()
	if len(p.tracker.inFlight) > 0 {
		p.watchdog.Reset(watchdogPeriod)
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
		a := p.framing.unwrap(buffer[:max(n, 0)])
		if !a.isStatus && a.body == nil {
			p.spare <- buffer
			continue
		}
		p.later(func() {
			p.arrived(a)
			p.spare <- buffer
		})
	}
}

func (p *port) arrived(a arrival) {
	if a.isStatus {
		p.tracker.takeStatus(a, time.Now())
		p.giveReceipts()
		return
	}
	var signal *radio.Power
	if a.hasSignal {
		signal = &a.signal
	}
	p.receivedRate = a.rate
	p.listener.Received(a.body, signal)
}

func (p *port) close() {
	p.closed.Store(true)
	p.watchdog.Stop()
	close(p.closing)
	p.socket.Close()
	p.workers.Wait()
}
