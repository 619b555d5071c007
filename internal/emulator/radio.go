package emulator

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A radio has these until it is told otherwise.
const (
	defaultChannel   = 6
	defaultInterface = "wlan0"
)

// A Radio has the limits of a real one: whole dBm, a ceiling that it clamps to
// without a word, and windows of 2^n-1.
type Radio struct {
	world    *World
	index    int // of its node
	name     string
	listener radio.Listener // nil while unclaimed

	sending  bool        // from Send until the listener gets the receipt
	frame    radio.Frame // a copy of the last frame given to Send
	failures int         // the attempts at that frame that were not acknowledged
	attempts int         // at the last frame that has gone
	// collisions counts its attempts that other frames spoilt, by the node that they were for or protocol.Everyone.
	collisions map[int]int64
	reported   radio.Power // the last signal strength, kept here so that receiving allocates nothing

	heardRate radio.BitRate // of the frame that it is passing on

	faults spec.Faults
	// beacon is pending while a faulty card holds a broadcast, and lastBeacon is when it last let one go.
	beacon     *loop.Timer
	lastBeacon time.Duration

	at   *channel.Point // nil if the file gives no position
	down bool           // an event has switched the node off

	country   string
	channel   radio.Channel
	rate      radio.BitRate
	power     radio.Power
	autoPower bool
	window    int           // the contention window, in slots
	pacing    time.Duration // the mean wait that Pace adds to the window's backoff
}

var errRestored = errors.New("the radio is not claimed")

func newRadio(w *World, index int) *Radio {
	r := &Radio{
		world:  w,
		index:  index,
		name:   cmp.Or(w.experiment.Nodes[index].Radio.Interface, defaultInterface),
		faults: w.experiment.Nodes[index].Radio.Faults,
	}
	r.beacon = w.clock.NewTimer(r.releaseAfterBeacon)
	r.reset()
	return r
}

// reset gives the radio its default settings, and puts it back where the file placed it.
func (r *Radio) reset() {
	r.at = r.world.experiment.Nodes[r.index].At
	r.down = false
	r.country = ""
	r.channel = defaultChannel
	r.rate = mac.DefaultRate
	r.power = r.ceiling()
	r.autoPower = true
	r.window = mac.DefaultWindow
	r.pacing = 0
	r.collisions = map[int]int64{}
}

func (r *Radio) ceiling() radio.Power { return PowerLimits(r.world.experiment).Max }

// radiatedPower is the power on the air, which for a faulty radio is not the one that was set.
func (r *Radio) radiatedPower() radio.Power { return onAir(r.world.experiment, r.index, r.power) }

// Radios implements the agent's Hardware.
func (r *Radio) Radios() []radio.Capabilities {
	capabilities := r.Capabilities()
	if r.listener == nil {
		capabilities.IdlePower = new(r.power)
	}
	return []radio.Capabilities{capabilities}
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
		Name:       r.name,
		Driver:     "emulated",
		Address:    r.address(),
		PowerRange: new(PowerLimits(r.world.experiment)),
		MaxWindow:  mac.MaxWindow,
		Slot:       mac.Slot,
		Queue:      1,
	}
}

// address is a locally administered one that ends in the node's index.
func (r *Radio) address() radio.Address {
	const locallyAdministered = 0x02
	return radio.Address{locallyAdministered, 0, 0, 0, byte(r.index >> 8), byte(r.index)}
}

// set changes a setting and tells the medium, if the radio is claimed and the value is valid.
func (r *Radio) set(valid bool, setting string, change func()) error {
	if r.listener == nil {
		return errRestored
	}
	if !valid {
		return fmt.Errorf("the radio has no such %s", setting)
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
	valid := p == p.Whole() && p >= 0
	return r.set(valid, "power", func() {
		r.power = min(p, r.ceiling())
		r.autoPower = false
	})
}

// SetAutoPower implements [radio.Device].
func (r *Radio) SetAutoPower() error {
	return r.set(true, "power", func() {
		r.power = r.ceiling()
		r.autoPower = true
	})
}

// SetWindow implements [radio.Device].
func (r *Radio) SetWindow(slots int) error {
	return r.set(mac.ValidWindow(slots), "window", func() { r.window = slots })
}

// Pace implements the agent's Pacer. Only in the csma medium does the radio do it,
// since there the whole wait must be drawn again whenever the channel is busy.
func (r *Radio) Pace(mean time.Duration) bool {
	if r.world.experiment.Medium.Model != spec.CSMA {
		return false
	}
	err := r.set(true, "pacing", func() { r.pacing = mean })
	return err == nil
}

// Read implements [radio.Device].
func (r *Radio) Read() (radio.Settings, error) {
	return radio.Settings{
		Country:   r.country,
		Channel:   r.channel,
		Rate:      r.rate,
		Power:     new(r.power),
		AutoPower: r.autoPower,
		Window:    r.window,
	}, nil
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
	r.frame = radio.Frame{
		Body: append(r.frame.Body[:0], frame.Body...),
		To:   frame.To,
		Rate: cmp.Or(r.faults.FixedRate, frame.Rate, r.rate),
	}
	r.sending = true
	r.failures = 0
	if r.holdForBeacon() {
		return nil
	}
	r.world.medium.transmit(r)
	return nil
}

// Restore implements [radio.Device].
func (r *Radio) Restore() error {
	r.listener = nil
	r.sending = false
	r.beacon.Stop()
	wasAt := r.at
	r.reset()
	r.world.medium.retuned(r)
	if r.at != wasAt {
		r.world.medium.moved()
	}
	return nil
}

// Direct implements the agent's Stage. The directions are a [channel.Point] to move to, in JSON.
// A radio without a position stays without one.
func (r *Radio) Direct(down bool, directions []byte) {
	if r.listener == nil {
		return
	}
	var destination channel.Point
	err := json.Unmarshal(directions, &destination)
	if err == nil && r.at != nil {
		r.at = &destination
		r.world.medium.moved()
	}
	if down != r.down {
		r.down = down
		r.world.medium.retuned(r)
	}
}

// Notes implements the agent's Stage.
func (r *Radio) Notes() []byte {
	if r.world.experiment.Medium.Model != spec.WiFi || r.listener == nil {
		return nil
	}
	notes, _ := json.Marshal(protocol.StageCounts{Collisions: r.collisions}) // numbers cannot fail
	return notes
}

// Attempts implements [radio.AttemptCounter].
func (r *Radio) Attempts() int { return r.attempts }

// hears reports whether the radio is listening on another's channel, however far away that is.
func (r *Radio) hears(from *Radio) bool {
	return r != from && r.listener != nil && !r.down && r.channel == from.channel
}

// ReceivedRate implements [radio.RateReporter].
func (r *Radio) ReceivedRate() radio.BitRate { return r.heardRate }

// receive hands a frame to the radio's listener, with the signal as this card would report it.
func (r *Radio) receive(frame *radio.Frame, signal *radio.Power) {
	if r.faults.Deaf {
		return
	}
	r.heardRate = frame.Rate
	if signal == nil || r.faults.NoSignal {
		r.listener.Received(frame.Body, nil)
		return
	}
	r.reported = (*signal + radio.Power(r.faults.SignalError)).Whole()
	r.listener.Received(frame.Body, &r.reported)
}

func (r *Radio) broadcasting() bool { return r.frame.To == radio.Address{} }

// sendsTo reports whether the radio's frame is meant for another radio.
func (r *Radio) sendsTo(other *Radio) bool { return r.broadcasting() || r.frame.To == other.address() }

// endAttempt ends one attempt at a frame, and makes another if one is due.
func (r *Radio) endAttempt(acknowledged bool) {
	if r.broadcasting() {
		r.finishFrame(radio.Unconfirmed)
		return
	}
	if acknowledged {
		r.finishFrame(radio.Acknowledged)
		return
	}
	r.failures++
	if r.failures >= mac.Attempts {
		r.finishFrame(radio.Unacknowledged)
		return
	}
	r.world.medium.transmit(r)
}

// finishFrame frees the radio before it gives the receipt, since the listener may send again at once.
func (r *Radio) finishFrame(receipt radio.Receipt) {
	r.sending = false
	r.attempts = min(r.failures+1, mac.Attempts)
	r.listener.Sent(receipt)
}
