package nl80211

// This file has the fake kernel's packet sockets.

import (
	"encoding/binary"
	"io/fs"
	"slices"
	"time"

	"github.com/airloop/airloop/radio"
)

// An inbox is the reading half of a socket.
type inbox struct {
	in     chan []byte
	closed chan struct{}
}

func (i *inbox) Read(b []byte) (int, error) {
	select {
	case packet := <-i.in:
		return copy(b, packet), nil
	case <-i.closed:
		return 0, fs.ErrClosed
	}
}

// A scriptedSocket has the test at its other end.
type scriptedSocket struct {
	inbox
	out     chan []byte
	refusal error // of every write
}

func newScriptedSocket() *scriptedSocket {
	return &scriptedSocket{
		inbox: inbox{in: make(chan []byte), closed: make(chan struct{})},
		out:   make(chan []byte, 2*queueLength),
	}
}

func (s *scriptedSocket) Write(b []byte) (int, error) {
	if s.refusal != nil {
		return 0, s.refusal
	}
	s.out <- slices.Clone(b)
	return len(b), nil
}

func (s *scriptedSocket) Close() error {
	close(s.closed)
	return nil
}

func (*scriptedSocket) limitQueue(int, int) {}
func (*scriptedSocket) dropped() int64      { return 0 }

// An airSocket sends and hears on an [air], whose mutex guards it.
type airSocket struct {
	inbox
	*kernel
	isMonitor bool
	isClosed  bool

	queue    []*queuedFrame
	charged  int // the frames that count against the send buffer, which is until the driver has done with them
	halfFull int
	sequence uint16 // the kernel's own count
}

// A queuedFrame waits in the driver.
type queuedFrame struct {
	bytes    []byte // from the 802.11 header on
	injected radio.BitRate
	held     bool
	readyAt  time.Time
	window   int // 0 until it has begun to contend
	slots    int // of backoff that are left
}

// The addresses of an 802.11 frame.
func receiverOf(frame []byte) radio.Address    { return radio.Address(frame[4:]) }
func transmitterOf(frame []byte) radio.Address { return radio.Address(frame[10:]) }
func bssidOf(frame []byte) radio.Address       { return radio.Address(frame[16:]) }

func (s *airSocket) limitQueue(packets, _ int) { s.halfFull = packets }

// Write waits as Linux does: once the buffer is full, until half of it is free.
func (s *airSocket) Write(packet []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.charged >= 2*s.halfFull {
		for s.charged > s.halfFull && !s.isClosed {
			s.air.freed.Wait()
		}
	}
	if s.isClosed {
		return 0, fs.ErrClosed
	}
	// mac80211 drops without a word what has no channel, or comes from no interface's address.
	l := s.beaconing()
	if l == nil {
		return len(packet), nil
	}
	f := s.frameOf(packet, l)
	if transmitterOf(f.bytes) != s.address {
		return len(packet), nil
	}
	if receiverOf(f.bytes) == broadcastAddress && s.holdsForBeacon(l) {
		f.held = true
		f.readyAt = time.Now().Truncate(l.beaconInterval).Add(l.beaconInterval)
	}
	s.queue = append(s.queue, f)
	s.charged++
	s.air.wake()
	return len(packet), nil
}

func (s *airSocket) frameOf(packet []byte, l *link) *queuedFrame {
	f := new(queuedFrame)
	if s.isMonitor {
		// The rate is the first field of the headers that the package injects.
		f.injected = radio.BitRate(packet[8]) * radio.Mbps / 2
		f.bytes = slices.Clone(packet[binary.LittleEndian.Uint16(packet[2:]):])
	} else {
		addresses, typeAndBody := packet[:12], packet[12:]
		f.bytes = slices.Concat(unhex("0800 0000"), addresses, l.bssid[:], unhex("0000 aaaa03000000"), typeAndBody)
	}
	if s.renumbers || !s.isMonitor {
		s.sequence += 7 // Beacons and other frames take numbers too.
		binary.LittleEndian.PutUint16(f.bytes[22:], s.sequence<<4)
	}
	return f
}

// push drops what does not fit the receive buffer.
func (s *airSocket) push(packet []byte) {
	select {
	case s.in <- packet:
	default:
	}
}

// receive takes a frame that has reached the card.
func (s *airSocket) receive(frame []byte, l *link, rate radio.BitRate, signal radio.Power) {
	if s.isMonitor {
		if s.hears(l, bssidOf(frame)) {
			rateAndSignal := []byte{0, 0, 10, 0, 0x24, 0, 0, 0, byte(2 * rate / radio.Mbps), byte(int8(signal))}
			s.push(slices.Concat(rateAndSignal, frame))
		}
		return
	}
	to := receiverOf(frame)
	if bssidOf(frame) == l.bssid && !l.closed && (to == broadcastAddress || to == s.address) {
		addresses, typeAndBody := frame[4:16], frame[30:]
		s.push(slices.Concat(addresses, typeAndBody))
	}
}

// complete frees a frame that has gone, and gives its TX status if the driver has one.
func (s *airSocket) complete(frame []byte, acknowledged bool) {
	s.charged--
	s.air.freed.Broadcast()
	isBroadcast := receiverOf(frame) == broadcastAddress
	switch {
	case !s.isMonitor, isBroadcast && s.noBroadcastStatus:
	case isBroadcast || acknowledged:
		s.push(slices.Concat(tapSent, frame))
	default:
		s.push(slices.Concat(tapFailed, frame))
	}
}

func (s *airSocket) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.isClosed = true
	s.air.sockets = slices.DeleteFunc(s.air.sockets, func(other *airSocket) bool { return other == s })
	s.air.freed.Broadcast()
	close(s.closed)
	return nil
}
