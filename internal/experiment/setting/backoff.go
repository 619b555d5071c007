package setting

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A Pacer is a device that may take over the pacing, and reports whether it has.
type Pacer interface {
	Pace(mean time.Duration) bool
}

// Pacing is the mean wait that the agent must add before each frame.
func (t *Tuner) Pacing() time.Duration {
	if t.radioPaces {
		return 0
	}
	return t.pacing
}

func (t *Tuner) pace(mean time.Duration) {
	pacer, isPacer := t.device.(Pacer)
	t.pacing = mean
	t.radioPaces = isPacer && pacer.Pace(mean)
}

func (t *Tuner) slot() time.Duration { return cmp.Or(t.device.Capabilities().Slot, mac.Slot) }

// window is the contention window in force, or else the one that drivers start with.
func (t *Tuner) window() int { return cmp.Or(t.read.Window, mac.DefaultWindow) }

func lacksWindow(can radio.Capabilities) string {
	if can.NoWindow == "" {
		return ""
	}
	return can.NoWindow + ": give backoff instead, which the agent can do by pacing"
}

func (t *Tuner) setWindow(window int) error {
	can := t.device.Capabilities()
	if can.NoWindow != "" {
		return errors.New(can.NoWindow)
	}
	if !mac.ValidWindow(window) || window > can.MaxWindow {
		return fmt.Errorf("this radio holds windows of 2^n-1 slots, up to %d", can.MaxWindow)
	}
	if err := t.device.SetWindow(window); err != nil {
		return err
	}
	t.pace(0)
	return nil
}

func (t *Tuner) explainWindow(asked int) (applied, note string) {
	if t.read.Window > asked {
		note = "the least that regulations allow on this channel"
	}
	return shown(known(t.read.Window)), note
}

// setBackoff cannot fail, since pacing does whatever the window does not.
func (t *Tuner) setBackoff(mean time.Duration) error {
	t.windowError = t.setWindow(mac.WindowFor(mean, t.slot(), t.device.Capabilities().MaxWindow))
	t.ReadBack()
	t.pace(mac.Pacing(mean, t.window(), t.slot()))
	return nil
}

func (t *Tuner) readBackoff() (mean time.Duration, isKnown bool) {
	return mac.MeanBackoff(t.window(), t.slot()) + t.pacing, t.read.Window > 0 || t.pacing > 0
}

func (t *Tuner) explainBackoff(asked time.Duration) (applied, note string) {
	mean, isKnown := t.readBackoff()
	switch {
	case t.windowError != nil:
		note = "by pacing alone: " + t.windowError.Error()
	case isKnown && mean > asked:
		note = "the shortest that this radio allows here"
	}
	return fmt.Sprintf("%v (cw %s, pacing %v)", mean, shown(known(t.read.Window)), t.pacing), note
}
