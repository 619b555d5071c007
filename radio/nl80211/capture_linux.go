package nl80211

import (
	"errors"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// maxCaptured holds the longest frame of 802.11ac behind any radiotap header.
	maxCaptured = 12 << 10
	// captureBacklog is how many frames may wait for the agent.
	captureBacklog = 4096
)

// A captureSocket reads all that a monitor sees.
type captureSocket interface {
	io.ReadCloser
	// dropped counts the frames for which the kernel had no room, since the last call.
	dropped() int64
}

// A sniffer passes a monitor's frames on.
type sniffer struct {
	socket  captureSocket
	reading sync.WaitGroup
	closed  atomic.Bool
	waiting atomic.Int32
	lost    atomic.Int64
}

// StartCapture passes on what the card's monitor sees, each frame behind its radiotap header, until the radio is restored.
// It calls record on the listener's goroutine, with the time since the frame was read, and whether this radio sent it.
func (d *device) StartCapture(record func(packet []byte, age time.Duration, sent bool)) error {
	switch {
	case d.journal == nil:
		return errRestored
	case d.attached:
		return errors.New("capture needs a monitor interface, and --attach adds none")
	case !d.card.canMonitor(d.driver):
		return errors.New("capture needs a monitor interface, which this driver cannot have beside another")
	}
	if d.monitor == nil {
		if err := d.addMonitor(); err != nil {
			return err
		}
	}
	socket, err := d.system.openCapture(d.monitorIndex)
	if err != nil {
		return explain("open a packet socket", err)
	}
	s := &sniffer{socket: socket}
	s.reading.Go(func() { s.read(d.config.Post, record) })
	d.sniffer = s
	return nil
}

// CaptureLosses counts the frames that the monitor saw, and that were not passed on.
func (d *device) CaptureLosses() int64 { return d.sniffer.lost.Add(d.sniffer.socket.dropped()) }

func (s *sniffer) read(post func(func()) bool, record func([]byte, time.Duration, bool)) {
	buffer := make([]byte, maxCaptured)
	for {
		length, err := s.socket.Read(buffer)
		if errors.Is(err, unix.ENETDOWN) {
			continue
		}
		if err != nil {
			return
		}
		if s.waiting.Load() >= captureBacklog {
			s.lost.Add(1)
			continue
		}
		readAt := time.Now()
		packet := slices.Clone(buffer[:length])
		tap, _, _ := parseRadiotap(packet)
		s.waiting.Add(1)
		post(func() {
			s.waiting.Add(-1)
			if !s.closed.Load() {
				record(packet, time.Since(readAt), tap.isStatus)
			}
		})
	}
}

func (s *sniffer) close() {
	s.closed.Store(true)
	s.socket.Close()
	s.reading.Wait()
}
