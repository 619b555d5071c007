package emulator

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/mac"
	"github.com/airloop/airloop/radio"
)

// DefaultRate is the bit rate of a radio that has not been given one.
const DefaultRate = 54 * radio.Mbps

const defaultChannel = 6

// A Radio has the limits of a real one: whole dBm, a ceiling that it clamps to
// without a word, and windows of 2^n-1.
type Radio struct {
	world    *World
	index    int
	name     string
	listener radio.Listener // nil while unclaimed
	frame    []byte         // on its way out, or nil

	country string
	channel radio.Channel
	rate    radio.BitRate
	power   radio.Power
	auto    bool
	window  int
}

var errRestored = errors.New("the radio is not claimed")

func newRadio(w *World, index int) *Radio {
	r := &Radio{world: w, index: index, name: cmp.Or(w.experiment.Nodes[index].Radio.Interface, "wlan0")}
	r.reset()
	return r
}

func (r *Radio) reset() {
	r.country, r.channel, r.rate, r.window = "", defaultChannel, DefaultRate, mac.DefaultWindow
	r.power, r.auto = r.ceiling(), true
}

func (r *Radio) ceiling() radio.Power { return PowerLimits(r.world.experiment).Max }

// Radios implements the agent's Hardware.
func (r *Radio) Radios() []radio.Capabilities { return []radio.Capabilities{r.Capabilities()} }

// Claim implements the agent's Hardware. The one radio answers to any name, so
// that a file written for real nodes runs unchanged.
func (r *Radio) Claim(_ string, listener radio.Listener) (radio.Device, error) {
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
		Name: r.name, Driver: "emulated", PowerRange: new(PowerLimits(r.world.experiment)),
		MaxWindow: mac.MaxWindow, Slot: mac.Slot,
	}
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

// Read implements [radio.Device].
func (r *Radio) Read() (radio.Settings, error) {
	return radio.Settings{Country: r.country, Channel: r.channel, Rate: r.rate, Power: new(r.power), AutoPower: r.auto, Window: r.window}, nil
}

// Send implements [radio.Device].
func (r *Radio) Send(frame []byte) error {
	switch {
	case r.listener == nil:
		return errRestored
	case r.frame != nil:
		return errors.New("the radio is still sending")
	case len(frame) > radio.MaxFrame:
		return fmt.Errorf("a frame of %d bytes is above the limit of %d", len(frame), radio.MaxFrame)
	}
	r.frame = frame
	r.world.medium.transmit(r)
	return nil
}

// Restore implements [radio.Device].
func (r *Radio) Restore() error {
	r.listener, r.frame = nil, nil
	r.reset()
	r.world.medium.retuned(r)
	return nil
}

func (r *Radio) hears(from *Radio) bool {
	return r != from && r.listener != nil && r.channel == from.channel
}

// finish frees the radio for its next frame.
func (r *Radio) finish() {
	r.frame = nil
	r.listener.Sent()
}
