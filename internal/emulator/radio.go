package emulator

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const defaultChannel = 6

// A Radio has the limits of a real one: whole dBm, a ceiling that it clamps to
// without a word, and windows of 2^n-1.
type Radio struct {
	world    *World
	index    int
	name     string
	listener radio.Listener // nil while unclaimed
	sending  bool
	frame    radio.Frame // the last given to Send, in memory of its own
	failures int         // of that frame
	reported radio.Power // lent to the listener

	at      *channel.Point
	down    bool
	country string
	channel radio.Channel
	rate    radio.BitRate
	power   radio.Power
	auto    bool
	window  int
	pacing  time.Duration
}

var errRestored = errors.New("the radio is not claimed")

func newRadio(w *World, index int) *Radio {
	r := &Radio{world: w, index: index, name: cmp.Or(w.experiment.Nodes[index].Radio.Interface, "wlan0")}
	r.reset()
	return r
}

func (r *Radio) reset() {
	r.country, r.channel, r.rate, r.window = "", defaultChannel, mac.DefaultRate, mac.DefaultWindow
	r.power, r.auto, r.at, r.down, r.pacing = r.ceiling(), true, r.world.experiment.Nodes[r.index].At, false, 0
}

func (r *Radio) ceiling() radio.Power { return PowerLimits(r.world.experiment).Max }

// Radios implements the agent's Hardware.
func (r *Radio) Radios() []radio.Capabilities {
	can := r.Capabilities()
	if r.listener == nil {
		can.IdlePower = new(r.power)
	}
	return []radio.Capabilities{can}
}

// Claim implements the agent's Hardware. The one radio answers to any name, so
// that a file written for real nodes runs unchanged.
func (r *Radio) Claim(_ radio.Request, listener radio.Listener) (radio.Device, error) {
	if r.listener != nil {
		return nil, fmt.Errorf("%s is in use", r.name)
	}
	r.listener = listener
	r.world.medium.retuned(r)
	return r, nil
}

// Capabilities implements [radio.Device].
func (r *Radio) Capabilities() radio.Capabilities {
	return radio.Capabilities{
		Name: r.name, Driver: "emulated", Address: r.address(), PowerRange: new(PowerLimits(r.world.experiment)),
		MaxWindow: mac.MaxWindow, Slot: mac.Slot, Queue: 1,
	}
}

func (r *Radio) address() radio.Address {
	return radio.Address{0: 2, 4: byte(r.index >> 8), 5: byte(r.index)}
}

func (r *Radio) set(valid bool, what string, change func()) error {
	if r.listener == nil {
		return errRestored
	}
	if !valid {
		return fmt.Errorf("the radio has no such %s", what)
	}
	change()
	r.world.medium.retuned(r)
	return nil
}

// SetCountry implements [radio.Device].
func (r *Radio) SetCountry(code string) error {
	return r.set(len(code) == 2, "country", func() { r.country = code })
}

// SetChannel implements [radio.Device].
func (r *Radio) SetChannel(c radio.Channel) error {
	return r.set(c.Megahertz() != 0, "channel", func() { r.channel = c })
}

// SetRate implements [radio.Device].
func (r *Radio) SetRate(rate radio.BitRate) error {
	return r.set(slices.Contains(mac.Rates, rate), "bit rate", func() { r.rate = rate })
}

// SetPower implements [radio.Device].
func (r *Radio) SetPower(p radio.Power) error {
	return r.set(p == p.Whole() && p >= 0, "power", func() { r.power, r.auto = min(p, r.ceiling()), false })
}

// SetAutoPower implements [radio.Device].
func (r *Radio) SetAutoPower() error {
	return r.set(true, "", func() { r.power, r.auto = r.ceiling(), true })
}

// SetWindow implements [radio.Device].
func (r *Radio) SetWindow(slots int) error {
	return r.set(mac.ValidWindow(slots), "window", func() { r.window = slots })
}

// Pace implements the agent's Pacer. Only in the csma medium does the radio do it,
// since there the whole wait must be drawn again whenever the channel is busy.
func (r *Radio) Pace(mean time.Duration) bool {
	return r.world.experiment.Medium.Model == spec.CSMA && r.set(true, "", func() { r.pacing = mean }) == nil
}

// Read implements [radio.Device].
func (r *Radio) Read() (radio.Settings, error) {
	return radio.Settings{Country: r.country, Channel: r.channel, Rate: r.rate, Power: new(r.power), AutoPower: r.auto, Window: r.window}, nil
}

// Survey implements [radio.Device].
func (r *Radio) Survey() radio.Survey { return radio.Survey{} }

// Send implements [radio.Device].
func (r *Radio) Send(frame radio.Frame) error {
	switch {
	case r.listener == nil:
		return errRestored
	case r.sending:
		return errors.New("the radio is still sending")
	case len(frame.Body) > radio.MaxFrame:
		return fmt.Errorf("a frame of %d bytes is above the limit of %d", len(frame.Body), radio.MaxFrame)
	case frame.Rate != 0 && !slices.Contains(mac.Rates, frame.Rate):
		return fmt.Errorf("the radio has no bit rate of %v", frame.Rate)
	}
	r.frame = radio.Frame{Body: append(r.frame.Body[:0], frame.Body...), To: frame.To, Rate: cmp.Or(frame.Rate, r.rate)}
	r.sending, r.failures = true, 0
	r.world.medium.transmit(r)
	return nil
}

// Restore implements [radio.Device].
func (r *Radio) Restore() error {
	r.listener, r.sending = nil, false
	at := r.at
	r.reset()
	if r.world.medium.retuned(r); at != r.at {
		r.world.medium.moved()
	}
	return nil
}

// Direct implements the agent's Stage. The directions are a [channel.Point] to move to.
func (r *Radio) Direct(down bool, directions []byte) {
	if to := new(channel.Point); r.at != nil && r.listener != nil && json.Unmarshal(directions, to) == nil {
		r.at = to
		r.world.medium.moved()
	}
	if down != r.down && r.listener != nil {
		r.down = down
		r.world.medium.retuned(r)
	}
}

func (r *Radio) hears(from *Radio) bool {
	return r != from && r.listener != nil && !r.down && r.channel == from.channel
}

// receive hands a frame to the radio's listener, with the signal as this card would report it.
func (r *Radio) receive(body []byte, signal *radio.Power) {
	faults := r.world.experiment.Nodes[r.index].Radio.Faults
	if signal == nil || faults.NoSignal {
		r.listener.Received(body, nil)
		return
	}
	r.reported = (*signal + radio.Power(faults.SignalError)).Whole()
	r.listener.Received(body, &r.reported)
}

func (r *Radio) broadcasting() bool { return r.frame.To == radio.Address{} }

// attempted ends one attempt at a frame, and makes another if one is due.
func (r *Radio) attempted(acknowledged bool) {
	receipt := radio.Acknowledged
	if r.broadcasting() {
		receipt = radio.Unconfirmed
	} else if !acknowledged {
		if r.failures++; r.failures < mac.Attempts {
			r.world.medium.transmit(r)
			return
		}
		receipt = radio.Unacknowledged
	}
	r.sending = false
	r.listener.Sent(receipt)
}
