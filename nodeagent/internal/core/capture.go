package core

import (
	"errors"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
)

// capturePeriod is how long frames are gathered, so that each does not make a message of its own.
const capturePeriod = 100 * time.Millisecond

// A capturer is a device that can pass on all that it sends and hears.
type capturer interface {
	// StartCapture has record called as the listener is, until the device is restored. The packet is a frame behind
	// a radiotap header, and record may keep it. The age is the time since the frame began.
	StartCapture(record func(packet []byte, age time.Duration, sent bool)) error
}

// A lossyCapturer counts the frames that it could not pass on. It is asked on the agent's goroutine.
type lossyCapturer interface {
	CaptureLosses() int64
}

// A capture sends the radio's frames to the controller, from time 0 on.
type capture struct {
	run     *run
	timer   *loop.Timer
	waiting []protocol.Output
	bytes   int
	lost    int64
	ended   bool
}

func (r *run) startCapture(join *protocol.Join, done func(error)) {
	if !join.Capture || r.air == nil {
		done(nil)
		return
	}
	device, can := r.air.device.(capturer)
	if !can {
		done(errors.New("capture: this radio cannot capture frames"))
		return
	}
	c := &capture{run: r}
	c.timer = r.newTimer(c.flush)
	r.capture = c
	r.agent.config.OnHardware(func() func() {
		err := device.StartCapture(c.record)
		return func() { done(err) }
	})
}

func (c *capture) record(packet []byte, age time.Duration, sent bool) {
	r := c.run
	if !r.started || r.closed || c.ended {
		return
	}
	// The other half is kept for what apps print.
	if r.outbox.bytes > outboxBytes/2 {
		c.lost++
		return
	}
	frame := protocol.Output{Kind: protocol.FrameHeard, Elapsed: r.node.Elapsed() - age, Data: packet}
	if sent {
		frame.Kind = protocol.FrameSent
	}
	c.waiting = append(c.waiting, frame)
	c.bytes += sizeOf(frame)
	if c.bytes >= batchBytes {
		c.flush()
		return
	}
	c.timer.NoLaterThan(r.node.Clock.Now() + capturePeriod)
}

func (c *capture) flush() {
	for _, frame := range c.waiting {
		c.run.outbox.add(frame)
	}
	c.waiting = nil
	c.bytes = 0
}

func (c *capture) end() {
	c.ended = true
	c.flush()
	if device, counts := c.run.air.device.(lossyCapturer); counts {
		c.lost += device.CaptureLosses()
	}
	if c.lost > 0 {
		c.run.outbox.add(protocol.Output{Kind: protocol.FramesLost, Lost: c.lost})
	}
}
