package nodeagent

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const unknown = "unknown"

// A tuner applies settings to a radio, and finds out what came of each.
type tuner struct {
	device    radio.Device
	inForce   protocol.Settings
	delegated bool // the radio does the pacing
}

// apply goes on past a refusal. Country and channel come first, since they move
// the limits of the rest.
func (t *tuner) apply(wanted protocol.Settings) []protocol.Result {
	var results []protocol.Result
	try := func(setting string, asked any, err error, applied func() (string, string)) {
		result := protocol.Result{Setting: setting, Asked: fmt.Sprint(asked)}
		if err != nil {
			result.Refused = err.Error()
		} else {
			t.readBack()
			result.Applied, result.Note = applied()
		}
		results = append(results, result)
	}
	d := t.device
	if wanted.Country != "" {
		try("country", wanted.Country, d.SetCountry(wanted.Country), func() (string, string) { return shown(t.inForce.Country), "" })
	}
	if wanted.Channel != 0 {
		try("channel", wanted.Channel, d.SetChannel(wanted.Channel), func() (string, string) { return shown(t.inForce.Channel), "" })
	}
	if wanted.Rate != 0 {
		try("rate", wanted.Rate, d.SetRate(wanted.Rate), func() (string, string) { return shown(t.inForce.Rate), "" })
	}
	if wanted.AutoPower {
		try("power", "auto", unless(d.Capabilities().NoPower, d.SetAutoPower), func() (string, string) { return t.power(nil) })
	} else if wanted.Power != nil {
		try("power", *wanted.Power, t.setPower(*wanted.Power), func() (string, string) { return t.power(wanted.Power) })
	}
	if wanted.Window != 0 {
		err := t.setWindow(wanted.Window)
		if err != nil && d.Capabilities().NoWindow != "" {
			err = fmt.Errorf("%w: give backoff instead, which the agent can do by pacing", err)
		}
		try("cw", wanted.Window, err, func() (string, string) { return shown(t.inForce.Window), t.raised(wanted.Window) })
	} else if wanted.Backoff > 0 {
		why := t.setBackoff(wanted.Backoff)
		try("backoff", wanted.Backoff, nil, func() (string, string) { return t.backoff(), cmp.Or(why, t.slower(wanted.Backoff)) })
	}
	t.readBack()
	return results
}

func shown[T comparable](value T) string {
	var zero T
	if value == zero {
		return unknown
	}
	return fmt.Sprint(value)
}

// unless gives the radio's own reason for lacking an ability, without trying it.
func unless(lacking string, set func() error) error {
	if lacking != "" {
		return errors.New(lacking)
	}
	return set()
}

// readBack leaves unknown whatever cannot be read.
func (t *tuner) readBack() error {
	settings, err := t.device.Read()
	t.inForce = protocol.Settings{Settings: settings, Pacing: t.inForce.Pacing}
	if t.inForce.Window > 0 || t.inForce.Pacing > 0 {
		t.inForce.Backoff = mac.MeanBackoff(t.window(), t.slot()) + t.inForce.Pacing
	}
	return err
}

func (t *tuner) slot() time.Duration { return cmp.Or(t.device.Capabilities().Slot, mac.Slot) }

// window is the one in force, or else what drivers start with.
func (t *tuner) window() int { return cmp.Or(t.inForce.Window, mac.DefaultWindow) }

func (t *tuner) setPower(power radio.Power) error {
	can := t.device.Capabilities()
	if can.PowerRange != nil {
		power = can.PowerRange.Clamp(power)
	}
	return unless(can.NoPower, func() error { return t.device.SetPower(power.Whole()) })
}

func (t *tuner) power(asked *radio.Power) (applied, note string) {
	can := t.device.Capabilities()
	got, limits := t.inForce.Power, can.PowerRange
	if can.Capped && (asked == nil || *asked > limits.Max) {
		note = fmt.Sprintf("the node's --max-power is %v", limits.Max)
	}
	switch {
	case got == nil:
		return unknown, strings.TrimSuffix("the driver reports no power; "+note, "; ")
	case note != "" || asked == nil || *asked == *got:
	case asked.Whole() == *got:
		note = "radios take whole dBm"
	case limits != nil && *asked > limits.Max:
		note = fmt.Sprintf("above this radio's %v limit", limits.Max)
		if t.inForce.Channel != 0 {
			note += fmt.Sprintf(" on channel %d", t.inForce.Channel)
		}
	case limits != nil && *asked < limits.Min:
		note = fmt.Sprintf("below this radio's least, %v", limits.Min)
	default:
		note = "the driver chose another power"
	}
	return got.String(), note
}

func (t *tuner) setWindow(window int) error {
	can := t.device.Capabilities()
	if can.NoWindow == "" && (!mac.ValidWindow(window) || window > can.MaxWindow) {
		return fmt.Errorf("this radio holds windows of 2^n-1 slots, up to %d", can.MaxWindow)
	}
	err := unless(can.NoWindow, func() error { return t.device.SetWindow(window) })
	if err == nil {
		t.pace(0)
	}
	return err
}

// setBackoff cannot fail, since pacing does whatever the window does not. It
// returns why the window was left alone, if it was.
func (t *tuner) setBackoff(mean time.Duration) (why string) {
	if err := t.setWindow(mac.WindowFor(mean, t.slot(), t.device.Capabilities().MaxWindow)); err != nil {
		why = "by pacing alone: " + err.Error()
	}
	t.readBack()
	t.pace(mac.Pacing(mean, t.window(), t.slot()))
	return why
}

// A Pacer is a device that may take over the pacing, and reports whether it has.
type Pacer interface {
	Pace(mean time.Duration) bool
}

func (t *tuner) pace(mean time.Duration) {
	pacer, can := t.device.(Pacer)
	t.inForce.Pacing, t.delegated = mean, can && pacer.Pace(mean)
}

// pacing is the mean wait that the agent adds before each frame.
func (t *tuner) pacing() time.Duration {
	if t.delegated {
		return 0
	}
	return t.inForce.Pacing
}

func (t *tuner) raised(asked int) string {
	if t.inForce.Window > asked {
		return "the least that regulations allow on this channel"
	}
	return ""
}

func (t *tuner) slower(asked time.Duration) string {
	if t.inForce.Backoff > asked {
		return "the shortest that this radio allows here"
	}
	return ""
}

func (t *tuner) backoff() string {
	return fmt.Sprintf("%v (cw %s, pacing %v)", mac.MeanBackoff(t.window(), t.slot())+t.inForce.Pacing, shown(t.inForce.Window), t.inForce.Pacing)
}
