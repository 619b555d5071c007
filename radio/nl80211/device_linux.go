package nl80211

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A device is a claimed card.
type device struct {
	*Node
	use
	learnt  *learntQuirks
	journal *journal // nil once restored

	leastWindow int // the smallest that regulations allow on the channel, or 0
	can         radio.Capabilities

	// The kernel gives no way to read these back.
	autoPower    bool
	powerIsSet   bool
	countryIsSet bool
	rate         radio.BitRate
	window       int
	// acceptedPower is the last fixed one that the kernel took, or nil.
	acceptedPower *radio.Power
	// asked has the standard, width, streams, aggregation, MCS, rate control, RTS and retries, once they are set.
	asked radio.Settings

	bss          *bss          // nil unless it is an access point or a station
	network      radio.Network // the ad hoc network or mesh that it was asked to join
	lostNetwork  string        // why a failed move has left it out of that, or ""
	peerRate     radio.BitRate // the fastest at which it lately sent to a peer, or 0
	monitor      *monitor      // nil unless it injects its frames
	monitorIndex int           // of that interface, which a capture has too
	sniffer      *sniffer      // nil unless it captures

	// Only these two are used by the goroutine that sends.
	port    *port
	sending atomic.Pointer[sending]
}

var errRestored = errors.New("the radio is not claimed")

func (d *device) Capabilities() radio.Capabilities { return d.can }

// retune reads the limits again, which move with the channel and the country.
func (d *device) retune(megahertz int) {
	cards, _ := d.cards()
	if at := slices.IndexFunc(cards, func(c card) bool { return c.Index == d.card.Index }); at >= 0 {
		d.card = cards[at]
	}
	d.megahertz = megahertz
	d.driver = d.driverOf(d.card, megahertz)
	d.ownCountry = d.conn.ownDomain(d.card.Index)
	d.leastWindow = d.conn.leastWindow(d.card.Index, megahertz)
	d.updateCapabilities()
}

// updateCapabilities follows a change of the card's limits or settings, or of what is known of its driver.
func (d *device) updateCapabilities() {
	d.can = d.capabilities(d.use)
	d.can.MinWindow = d.leastWindow
	d.updateSending()
}

func (d *device) SetChannel(channel radio.Channel) error {
	before := channelAt(d.megahertz)
	switch {
	case d.journal == nil:
		return errRestored
	case d.mode != "":
		return d.moveNetwork(channel)
	case channel == before:
		return nil
	case d.attached:
		return fmt.Errorf("%s is on channel %d, and --attach leaves it there", d.iface.Name, before)
	}
	if err := d.checkChannel(channel); err != nil {
		return err
	}
	if err := d.stopNetwork(); err != nil {
		return err
	}
	d.awaitRules(channel, d.checkChannel)
	err := d.startNetwork(channel)
	if err != nil {
		err = errors.Join(err, d.startNetwork(before))
	}
	d.renewWindow()
	return err
}

// renewWindow follows the start of an access point, which resets the window. After a refusal it is unknown.
func (d *device) renewWindow() {
	if d.window > 0 && d.SetWindow(d.window) != nil {
		d.window = 0
		d.updateCapabilities()
	}
}

func (d *device) SetWindow(slots int) error {
	switch {
	case d.journal == nil:
		return errRestored
	case d.can.NoWindow != "":
		return errors.New(d.can.NoWindow)
	case !mac.ValidWindow(slots):
		// The kernel warns on some of these, and drivers round the rest.
		return fmt.Errorf("a window is 2^n-1 slots, from 1 to %d", mac.MaxWindow)
	}
	if d.attached {
		if err := d.journal.record(func(u *undo) { u.Queue = true }); err != nil {
			return err
		}
	}
	err := d.conn.setQueue(d.iface.Index, d.queueFor(slots))
	if errors.Is(err, unix.EOPNOTSUPP) {
		d.learnt.noWindow = "the driver takes no contention window"
		d.updateCapabilities()
		return errors.New(d.can.NoWindow)
	}
	if err != nil {
		return explain("set the window", err)
	}
	d.window = slots
	d.updateCapabilities()
	return nil
}

const (
	// difsSlots is the length of DIFS, after its SIFS.
	difsSlots = 2
	// bestEffortSlots takes its place in a network with WMM, which 802.11n requires.
	bestEffortSlots = 3
)

// queueFor is what the driver must be told, so that the hardware has a window.
func (d *device) queueFor(window int) queue {
	if d.driver.halvesWindow.exists() {
		window = 2*max(window, d.leastWindow) + 1
	}
	aifs := difsSlots
	if standard, _ := d.shape(); standard != radio.Legacy {
		aifs = bestEffortSlots
	}
	return queue{minWindow: window, maxWindow: max(window, mac.MaxWindow), aifs: aifs}
}

func (d *device) Read() (radio.Settings, error) {
	if d.journal == nil {
		return radio.Settings{}, errRestored
	}
	r, err := d.readWorking()
	if err != nil {
		return radio.Settings{}, explain("read "+d.iface.Name, err)
	}
	power := d.believedPower(r)
	if most := d.config.MaxPower; most != nil && power != nil && *power > *most {
		// Some other program has raised the power. If it cannot be lowered, the reading shows that.
		_ = d.enforceCap()
		power = d.readPower()
	}
	if r.megahertz != 0 && r.megahertz != d.megahertz {
		d.retune(r.megahertz) // The attached network has moved, or a station has found its own.
	}
	if d.bss != nil {
		d.followDaemon()
	}
	settings := radio.Settings{
		Country:   d.countryInForce(),
		Channel:   channelAt(r.megahertz),
		Power:     power,
		AutoPower: d.autoPower,
	}
	d.readRate(&settings)
	d.readShape(r, &settings)
	d.readLimits(&settings)
	if d.window > 0 {
		settings.Window = max(d.window, d.leastWindow)
	}
	return settings, nil
}

// readWorking reads the interface back, and fails if it can no longer carry frames.
func (d *device) readWorking() (readBack, error) {
	r, err := d.readInterface()
	if err != nil {
		return readBack{}, err
	}
	if !isUp(d.card.files, d.iface.Name) {
		if d.card.blocked() != "" {
			return readBack{}, errors.New("the radio has been switched off by rfkill")
		}
		return readBack{}, unix.ENETDOWN
	}
	if d.attached && r.megahertz == 0 {
		return readBack{}, errors.New("it has left its network")
	}
	return r, nil
}

// mostSlowSurveys is how many in a row show that it is the driver that is slow, and not the machine that is busy.
const mostSlowSurveys = 2

func (d *device) Survey() radio.Survey {
	// While a driver surveys, the kernel lets no setting through to it.
	const patience = 200 * time.Millisecond
	var survey radio.Survey
	if d.driver.slowSurvey.exists() || d.learnt.slowSurveys >= mostSlowSurveys {
		return survey
	}
	began := time.Now()
	channels, _ := d.wifi.SurveyInfo(d.iface)
	if time.Since(began) > patience {
		d.learnt.slowSurveys++
	} else {
		d.learnt.slowSurveys = 0
	}
	for _, c := range channels {
		if c.Frequency != d.megahertz {
			continue
		}
		survey.Active = c.ChannelTime
		survey.Busy = c.ChannelTimeBusy
		if c.Noise != 0 {
			survey.Noise = new(radio.Power(c.Noise))
		}
	}
	return survey
}

func (d *device) Send(frame radio.Frame) error {
	settings := d.sending.Load()
	needed := settings.timeOf(frame)
	rate := settings.rateOf(frame)
	frame.Rate = 0
	if settings.inHeader {
		frame.Rate = rate
	}
	return d.port.send(frame, needed)
}

// Attempts implements [radio.AttemptCounter].
func (d *device) Attempts() int { return d.port.attempts }

// TimeToGo is called from within [radio.Listener.Sent]. Where the driver gives no TX status, the receipt comes
// when the kernel has taken the frame, and this is the time that the radio should still need for it.
func (d *device) TimeToGo() time.Duration { return d.port.timeToGo }

// ReceivedRate implements [radio.RateReporter].
func (d *device) ReceivedRate() radio.BitRate { return d.port.receivedRate }

func (d *device) Restore() error {
	if d.journal == nil {
		return nil
	}
	if d.port != nil {
		d.port.close()
	}
	if d.sniffer != nil {
		d.sniffer.close()
	}
	if d.bss != nil && d.bss.daemon != nil {
		d.bss.daemon.process.stop()
	}
	j := d.journal
	d.journal = nil
	if d.held[d.card.Name] == d {
		delete(d.held, d.card.Name)
	}
	defer j.close()
	return d.revert(j)
}
