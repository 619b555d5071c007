package nl80211

import (
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/airloop/airloop/radio"
)

// The timing of 802.11a/g, and the loss between any two cards.
const (
	shortSlot             = 9 * time.Microsecond
	longSlot              = 20 * time.Microsecond
	sifs                  = 16 * time.Microsecond
	pathLoss  radio.Power = 60
)

// An air joins fake kernels, in a synctest bubble. Each card senses all the others, so
// frames take turns by their backoff, and none is lost.
type air struct {
	mu      sync.Mutex
	freed   *sync.Cond // a driver has done with a frame
	sockets []*airSocket
	random  *rand.Rand
	// statusDelay is how long after a frame has gone its driver learns of that.
	statusDelay time.Duration
	// log is the truth.
	log []transmission

	woken chan struct{}
}

// A transmission is a frame as it really went.
type transmission struct {
	sender    *kernel
	bytes     int
	megahertz int
	rate      radio.BitRate
	power     radio.Power
	window    int
	slot      time.Duration
	start     time.Time
	end       time.Time
}

func (t transmission) difs() time.Duration { return sifs + 2*t.slot }

func newAir(t *testing.T) *air {
	a := &air{random: rand.New(rand.NewPCG(1, 2)), woken: make(chan struct{}, 1)}
	a.freed = sync.NewCond(&a.mu)
	var running sync.WaitGroup
	running.Go(func() { a.run(t.Context().Done()) })
	t.Cleanup(running.Wait)
	return a
}

func (a *air) add(k *kernel) {
	k.air = a
	k.mu = &a.mu
}

func (a *air) open(k *kernel, monitor bool) *airSocket {
	a.mu.Lock()
	defer a.mu.Unlock()
	s := &airSocket{
		inbox:     inbox{in: make(chan []byte, 512), closed: make(chan struct{})},
		kernel:    k,
		isMonitor: monitor,
	}
	a.sockets = append(a.sockets, s)
	return s
}

func (a *air) wake() {
	select {
	case a.woken <- struct{}{}:
	default:
	}
}

func (a *air) run(done <-chan struct{}) {
	for {
		winner, idle := a.contend()
		if winner != nil {
			a.transmit(winner)
			continue
		}
		select {
		case <-a.woken:
		case <-time.After(idle):
		case <-done:
			return
		}
	}
}

// contend returns the socket whose backoff ends first. If none has a frame ready, it says when one may have.
func (a *air) contend() (winner *airSocket, idle time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	idle = time.Hour
	var contending []*queuedFrame
	for _, s := range a.sockets {
		if len(s.queue) == 0 {
			continue
		}
		f := s.queue[0]
		if wait := time.Until(f.readyAt); wait > 0 {
			idle = min(idle, wait)
			continue
		}
		if f.window == 0 {
			f.window = s.usedWindow(f.held)
			f.slots = a.random.IntN(f.window + 1)
		}
		contending = append(contending, f)
		if winner == nil || f.slots < winner.queue[0].slots {
			winner = s
		}
	}
	for _, f := range contending {
		if f != winner.queue[0] {
			f.slots -= winner.queue[0].slots
		}
	}
	return winner, idle
}

// transmit waits out the backoff and the airtime of a socket's first frame, and then delivers it.
func (a *air) transmit(s *airSocket) {
	a.mu.Lock()
	defer a.mu.Unlock()
	f := s.queue[0]
	s.queue = s.queue[1:]
	l := s.beaconing()
	if l == nil {
		s.charged--
		a.freed.Broadcast()
		return
	}
	sent := transmission{
		sender:    s.kernel,
		bytes:     len(f.bytes),
		megahertz: l.Frequency,
		rate:      s.sentRate(l, f.injected, receiverOf(f.bytes) == broadcastAddress),
		power:     s.sentPower(l.Frequency),
		window:    f.window,
		slot:      l.slot(),
	}
	sent.start = time.Now().Add(sent.difs() + time.Duration(f.slots)*sent.slot)
	sent.end = sent.start.Add(timeOnAir(sent.bytes, sent.rate))
	a.mu.Unlock()
	time.Sleep(time.Until(sent.end))
	a.mu.Lock()

	a.log = append(a.log, sent)
	acknowledged := a.deliver(f.bytes, sent)
	if a.statusDelay == 0 {
		s.complete(f.bytes, acknowledged)
		return
	}
	time.AfterFunc(a.statusDelay, func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		s.complete(f.bytes, acknowledged)
	})
}

func (a *air) deliver(frame []byte, sent transmission) (acknowledged bool) {
	for _, s := range a.sockets {
		l := s.beaconing()
		if s.kernel == sent.sender || l == nil || l.Frequency != sent.megahertz {
			continue
		}
		s.receive(frame, l, sent.rate, sent.power-pathLoss)
		acknowledged = acknowledged || receiverOf(frame) == s.address
	}
	return acknowledged
}

// timeOnAir follows IEEE 802.11-2020, 15.3 and 17.4.3.
func timeOnAir(bytes int, rate radio.BitRate) time.Duration {
	const checksumBytes = 4
	bits := 8 * (bytes + checksumBytes)
	isCCK := rate < 6*radio.Mbps || rate == 11*radio.Mbps
	if isCCK {
		const longPreamble = 192 * time.Microsecond
		return longPreamble + time.Duration(bits)*time.Second/time.Duration(rate)
	}
	const (
		preamble           = 20 * time.Microsecond
		symbol             = 4 * time.Microsecond
		serviceAndTailBits = 22
	)
	bitsPerSymbol := int(4 * rate / radio.Mbps)
	symbols := (bits + serviceAndTailBits + bitsPerSymbol - 1) / bitsPerSymbol
	return preamble + time.Duration(symbols)*symbol
}
