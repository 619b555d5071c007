package emulator

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/model/dot11"
	"github.com/airloop/airloop/internal/model/phy"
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

	lagBefore loop.Lag // when it was claimed
	stack     ipStack
	monitor   *monitor // nil unless it captures

	outbox
	membership
	peers map[radio.Address]*peer // those that it has sent to, or shares a network with

	// collisions counts its attempts that other frames spoilt, by the node that they were for or protocol.Everyone.
	collisions map[int]int64
	reported   radio.Power // the last signal strength, kept here so that receiving allocates nothing

	heardRate radio.BitRate // of the frame that it is passing on

	faults spec.Faults
	// beacon is pending while a faulty card holds a broadcast, and lastBeacon is when it last let one go.
	beacon     *loop.Timer
	lastBeacon time.Duration

	at             *channel.Point // nil if the file gives no position
	down           bool           // an event has switched the node off
	trip           *trip          // nil unless it travels
	lastDirections uint64

	country   string
	channel   radio.Channel
	rate      radio.BitRate
	rateIsSet bool
	power     radio.Power
	autoPower bool
	window    int           // the contention window, in slots
	pacing    time.Duration // the mean wait that Pace adds to the window's backoff
	// wifiSettings holds those settings of [setting.WiFiDevice] that have been made.
	wifiSettings radio.Settings
	// These follow from the channel and the width.
	span, primary phy.Span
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
	r.discarding = w.clock.NewTimer(r.confirmDiscarded)
	r.upkeep = w.clock.NewTimer(r.keepUp)
	r.reset()
	return r
}

// reset gives the radio its default settings, and puts it back where the file placed it.
func (r *Radio) reset() {
	r.at = r.world.experiment.Nodes[r.index].At
	r.down = false
	r.trip = nil
	r.lastDirections = 0
	r.monitor = nil
	r.rateIsSet = false
	r.country = ""
	r.channel = defaultChannel
	r.rate = mac.DefaultRate
	r.power = r.ceiling()
	r.autoPower = true
	r.window = mac.DefaultWindow
	r.pacing = 0
	r.wifiSettings = radio.Settings{}
	r.collisions = map[int]int64{}
	r.peers = map[radio.Address]*peer{}
	r.placeInSpectrum()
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
func (r *Radio) Claim(request radio.Request, listener radio.Listener) (radio.Device, error) {
	if r.listener != nil {
		return nil, fmt.Errorf("%s is in use", r.name)
	}
	if request.Network.Mode != "" && !slices.Contains(r.modes(), request.Network.Mode) {
		return nil, fmt.Errorf("%s has no mode %s in this medium", r.name, request.Network.Mode)
	}
	r.listener = listener
	r.lagBefore = r.world.Lag()
	r.enter(request)
	r.world.retuned(r)
	return r, nil
}

// Capabilities implements [radio.Device].
func (r *Radio) Capabilities() radio.Capabilities {
	return radio.Capabilities{
		Name:        r.name,
		Driver:      "emulated",
		Address:     r.address(),
		Interface:   r.interfaceName(),
		NoFrameRate: r.whyNoFrameRate(),
		PowerRange:  new(PowerLimits(r.world.experiment)),
		MaxWindow:   mac.MaxWindow,
		Slot:        mac.Slot,
		Queue:       r.queueLimit(),
		MaxFrame:    r.maxFrame(),
		NoWindow:    spec.WhyNoWindow(r.network.Mode),
		Modes:       r.modes(),
		Standards:   r.standards(),
	}
}

// address is a locally administered one that ends in the node's index.
func (r *Radio) address() radio.Address {
	return radio.Address{dot11.LocallyAdministered, 0, 0, 0, byte(r.index >> 8), byte(r.index)}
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
	r.placeInSpectrum()
	r.world.retuned(r)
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
	return r.set(slices.Contains(mac.Rates, rate), "bit rate", func() { r.chooseRate(rate, nil, false) })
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
	settings := r.wifiSettings
	settings.Country = r.country
	settings.Channel = r.channel
	settings.Power = new(r.power)
	settings.AutoPower = r.autoPower
	settings.Window = r.window
	if settings.MCS == nil && !settings.AutoRate {
		settings.Rate = r.rate
	}
	return settings, nil
}

// Survey implements [radio.Device].
func (r *Radio) Survey() radio.Survey {
	if air, senses := r.world.medium.(*wifi); senses {
		return air.stations[r.index].survey(r.world.clock.Now())
	}
	return radio.Survey{}
}

// Restore implements [radio.Device].
func (r *Radio) Restore() error {
	r.listener = nil
	r.outbox = outbox{}
	r.beacon.Stop()
	r.leave()
	wasAt := r.at
	r.reset()
	r.world.retuned(r)
	if r.at != wasAt {
		r.world.moved()
	}
	return nil
}

// hears reports whether the radio is listening on another's channel, however far away that is.
func (r *Radio) hears(from *Radio) bool { return r != from && r.isOn() && r.channel == from.channel }

func (r *Radio) isOn() bool { return r.listener != nil && !r.down }

// ReceivedRate implements [radio.RateReporter].
func (r *Radio) ReceivedRate() radio.BitRate { return r.heardRate }

// receive hands a frame to the node's IP stack, or to its agent with the signal as this card would report it.
func (r *Radio) receive(frame *packet, signal *radio.Power) {
	switch {
	case r.faults.Deaf:
	case frame.fromStack:
		r.stack.receive(frame)
	default:
		r.heardRate = frame.sentAt
		r.listener.Received(frame.Body, r.reportedSignal(signal))
	}
}

// reportedSignal is valid until the next call.
func (r *Radio) reportedSignal(signal *radio.Power) *radio.Power {
	if signal == nil || r.faults.NoSignal {
		return nil
	}
	r.reported = (*signal + radio.Power(r.faults.SignalError)).Whole()
	return &r.reported
}
