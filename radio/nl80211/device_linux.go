package nl80211

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A device is a claimed card.
type device struct {
	*Node
	card    card
	habits  *habits
	journal *journal // nil once restored
	port    *port

	attached    bool            // the interface is its owner's, and stays in its own network
	mode        radio.Mode      // of a network that it was asked to join
	iface       *wifi.Interface // the access point, or the interface that is in a network
	megahertz   int
	leastWindow int // the smallest that regulations allow on the channel, or 0
	can         radio.Capabilities

	// The kernel gives no way to read these back.
	autoPower bool
	rate      radio.BitRate
	window    int

	peerSignals     map[radio.Address]radio.Power // the cache of stationSignal
	peerSignalsRead time.Time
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
	d.leastWindow = d.conn.leastWindow(d.card.Index, megahertz)
	d.updateCapabilities()
}

// updateCapabilities follows a change of the card's limits, or of what is known of its driver.
func (d *device) updateCapabilities() {
	d.can = d.capabilities(d.card, d.megahertz)
	d.can.MinWindow = d.leastWindow
	if d.iface != nil {
		d.can.Interface = d.iface.Name
	}
	if d.mode != "" {
		const usualMTU = 1500
		d.can.MaxFrame = usualMTU
		d.can.NoWindow = fmt.Sprintf("the kernel sets a window only on an access point, not in %s mode", d.mode)
		d.can.NoFrameRate = networkChoosesRate
	}
}

func (d *device) SetCountry(code string) error {
	if d.journal == nil {
		return errRestored
	}
	unlock := d.lockCountry()
	defer unlock()
	current := d.country()
	original := d.countrySavedByOthers(d.card.Name)
	shared := original != ""
	switch {
	case code == current && (!shared || d.attached):
		return nil
	case d.attached:
		return fmt.Errorf("the country is %s, and --attach leaves it so: change it with iw reg set", current)
	case code != current && shared:
		return fmt.Errorf("set the country to %s: all this machine's radios share one, "+
			"and another is in a run with %s", code, current)
	}
	// A run that shares the country saves the original too, since it may be the last to end.
	if err := d.journal.record(func(u *undo) { u.Country = cmp.Or(u.Country, original, current) }); err != nil {
		return err
	}
	err := d.setCountry(code)
	d.retune(d.megahertz)
	return err
}

func (d *device) SetChannel(channel radio.Channel) error {
	before := channelAt(d.megahertz)
	switch {
	case d.journal == nil:
		return errRestored
	case channel == before:
		return nil
	case d.attached:
		return fmt.Errorf("%s is on channel %d, and --attach leaves it there", d.iface.Name, before)
	case d.mode != "":
		return fmt.Errorf("a radio in %s mode stays on the channel on which it joined", d.mode)
	}
	if err := d.checkChannel(channel); err != nil {
		return err
	}
	if err := d.conn.onInterface(unix.NL80211_CMD_STOP_AP, d.iface.Index); err != nil {
		return explain("stop the access point", err)
	}
	err := d.startNetwork(channel)
	if err != nil {
		err = errors.Join(err, d.startNetwork(before))
	}
	// Starting an access point resets the window.
	if d.window > 0 {
		_ = d.SetWindow(d.window)
	}
	return err
}

func (d *device) SetRate(rate radio.BitRate) error {
	if d.journal == nil {
		return errRestored
	}
	rates := d.card.rates(d.megahertz)
	if !slices.Contains(rates, rate) {
		return fmt.Errorf("the radio has only %v on this channel", rates)
	}
	// A monitor gives each frame its rate, so only a network has to be told.
	if d.attached || d.mode != "" {
		if err := d.setNetworkRate(rate, rates[0]); err != nil {
			return err
		}
	}
	d.rate = rate
	return nil
}

// setNetworkRate sets the rate of an ordinary interface's broadcasts. The earlier one cannot
// be read, so the band's slowest will be put back, which is the kernel's default.
func (d *device) setNetworkRate(rate, slowest radio.BitRate) error {
	takingRates := []wifi.InterfaceType{wifi.InterfaceTypeAdHoc, wifi.InterfaceTypeMeshPoint, wifi.InterfaceTypeOCB}
	if !slices.Contains(takingRates, d.iface.Type) {
		return fmt.Errorf("the kernel takes no broadcast rate in %s mode", d.iface.Type)
	}
	if err := d.journal.record(func(u *undo) { u.BroadcastRate = slowest }); err != nil {
		return err
	}
	return explain("set the broadcast rate", d.conn.setBroadcastRate(d.iface.Index, rate))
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
	const difsSlots = 2 // DIFS is SIFS and two slots.
	err := d.conn.setQueue(d.iface.Index, queue{minWindow: slots, maxWindow: mac.MaxWindow, aifs: difsSlots})
	if errors.Is(err, unix.EOPNOTSUPP) {
		d.habits.noWindow = "the driver takes no contention window"
		d.updateCapabilities()
		return errors.New(d.can.NoWindow)
	}
	if err != nil {
		return explain("set the window", err)
	}
	d.window = slots
	return nil
}

func (d *device) Read() (radio.Settings, error) {
	if d.journal == nil {
		return radio.Settings{}, errRestored
	}
	r, err := d.readWorking()
	if err != nil {
		return radio.Settings{}, explain("read "+d.iface.Name, err)
	}
	if most := d.config.MaxPower; most != nil && r.power != nil && *r.power > *most {
		// Some other program has raised the power. If it cannot be lowered, the reading shows that.
		if err := d.enforceCap(); err == nil {
			r, _ = d.conn.read(d.iface.Index)
		}
	}
	if r.megahertz != 0 && r.megahertz != d.megahertz {
		d.retune(r.megahertz) // The attached network has moved.
	}
	settings := radio.Settings{
		Country:   d.country(),
		Channel:   channelAt(r.megahertz),
		Rate:      d.rate,
		Power:     r.power,
		AutoPower: d.autoPower,
	}
	if d.window > 0 {
		settings.Window = max(d.window, d.leastWindow)
	}
	return settings, nil
}

// readWorking reads the interface back, and fails if it can no longer carry frames.
func (d *device) readWorking() (readBack, error) {
	r, err := d.conn.read(d.iface.Index)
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

func (d *device) Survey() radio.Survey {
	var survey radio.Survey
	channels, _ := d.wifi.SurveyInfo(d.iface)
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

// stationSignal stands in for radiotap on an attached interface. The kernel keeps
// the strength of each peer's last frame.
func (d *device) stationSignal(peer radio.Address) (radio.Power, bool) {
	const maxAge = 50 * time.Millisecond
	if time.Since(d.peerSignalsRead) > maxAge {
		d.peerSignals = map[radio.Address]radio.Power{}
		d.peerSignalsRead = time.Now()
		stations, _ := d.wifi.StationInfo(d.iface)
		for _, s := range stations {
			if len(s.HardwareAddr) == len(peer) && s.Signal != 0 {
				d.peerSignals[radio.Address(s.HardwareAddr)] = radio.Power(s.Signal)
			}
		}
	}
	signal, known := d.peerSignals[peer]
	return signal, known
}

func (d *device) Send(frame radio.Frame) error {
	if d.journal == nil {
		return errRestored
	}
	frame.Rate = cmp.Or(frame.Rate, d.rate)
	return d.port.send(frame)
}

// Attempts implements [radio.AttemptCounter].
func (d *device) Attempts() int { return d.port.attempts }

func (d *device) Restore() error {
	if d.journal == nil {
		return nil
	}
	if d.port != nil {
		d.port.close()
	}
	j := d.journal
	d.journal = nil
	if d.held[d.card.Name] == d {
		delete(d.held, d.card.Name)
	}
	defer j.close()
	return d.revert(j)
}
