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

	attached  bool
	mode      radio.Mode      // of a network that it was asked to join
	iface     *wifi.Interface // the access point, or the attached one
	megahertz int
	can       radio.Capabilities

	// The kernel gives no way to read these back.
	automatic bool
	rate      radio.BitRate
	window    int

	stations   map[radio.Address]radio.Power
	stationsAt time.Time
}

var errRestored = errors.New("the radio is not claimed")

func (d *device) Capabilities() radio.Capabilities { return d.can }

// retune reads the limits again, which move with the channel and the country.
func (d *device) retune(megahertz int) {
	cards, _ := d.cards()
	if at := slices.IndexFunc(cards, func(c card) bool { return c.Index == d.card.Index }); at >= 0 {
		d.card = cards[at]
	}
	d.megahertz, d.can.MinWindow = megahertz, d.conn.leastWindow(d.card.Index, megahertz)
	d.describe()
}

func (d *device) describe() {
	least := d.can.MinWindow
	d.can = d.capabilities(d.card, d.megahertz)
	if d.can.MinWindow = least; d.iface != nil {
		d.can.Interface = d.iface.Name
	}
	if d.mode != "" {
		const usualMTU = 1500
		d.can.MaxFrame, d.can.NoWindow = usualMTU, fmt.Sprintf("the kernel sets a window only on an access point, not in %s mode", d.mode)
		d.can.NoFrameRate = networkChoosesRate
	}
}

func (d *device) SetCountry(code string) error {
	if d.journal == nil {
		return errRestored
	}
	defer d.lockCountry()()
	before, shared := d.country(), d.sharedCountry(d.card.Name)
	switch {
	case code == before && (shared == "" || d.attached):
		return nil
	case d.attached:
		return fmt.Errorf("the country is %s, and --attach leaves it so: change it with iw reg set", before)
	case code != before && shared != "":
		return fmt.Errorf("set the country to %s: all this machine's radios share one, and another is in a run with %s", code, before)
	}
	if err := d.journal.record(func(u *undo) { u.Country = cmp.Or(u.Country, shared, before) }); err != nil {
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
	if err := d.allowed(channel); err != nil {
		return err
	}
	if err := d.conn.on(unix.NL80211_CMD_STOP_AP, d.iface.Index); err != nil {
		return explain("stop the access point", err)
	}
	err := d.startNetwork(channel)
	if err != nil {
		err = errors.Join(err, d.startNetwork(before))
	}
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
	if d.attached || d.mode != "" {
		if mode := d.iface.Type; mode != wifi.InterfaceTypeAdHoc && mode != wifi.InterfaceTypeMeshPoint && mode != wifi.InterfaceTypeOCB {
			return fmt.Errorf("the kernel takes no broadcast rate in %s mode", mode)
		}
		if err := d.journal.record(func(u *undo) { u.BroadcastRate = rates[0] }); err != nil {
			return err
		}
		if err := d.conn.setBroadcastRate(d.iface.Index, rate); err != nil {
			return explain("set the broadcast rate", err)
		}
	}
	d.rate = rate
	return nil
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
	// An AIFS of 2 slots is DIFS.
	err := d.conn.setQueue(d.iface.Index, queue{minWindow: slots, maxWindow: mac.MaxWindow, aifs: 2})
	if errors.Is(err, unix.EOPNOTSUPP) {
		d.habits.noWindow = "the driver takes no contention window"
		d.describe()
		return errors.New(d.can.NoWindow)
	} else if err != nil {
		return explain("set the window", err)
	}
	d.window = slots
	return nil
}

func (d *device) Read() (radio.Settings, error) {
	if d.journal == nil {
		return radio.Settings{}, errRestored
	}
	r, err := d.conn.read(d.iface.Index)
	if err == nil && !isUp(d.card.files, d.iface.Name) {
		if err = unix.ENETDOWN; d.card.blocked() != "" {
			err = errors.New("the radio has been switched off by rfkill")
		}
	} else if err == nil && r.megahertz == 0 && d.attached {
		err = errors.New("it has left its network")
	}
	if err != nil {
		return radio.Settings{}, explain("read "+d.iface.Name, err)
	}
	if most := d.config.MaxPower; most != nil && r.power != nil && *r.power > *most && d.enforceCap() == nil {
		// Some other program had raised it.
		r, _ = d.conn.read(d.iface.Index)
	}
	if r.megahertz != 0 && r.megahertz != d.megahertz {
		d.retune(r.megahertz) // the attached network has moved
	}
	settings := radio.Settings{Country: d.country(), Channel: channelAt(r.megahertz), Rate: d.rate, Power: r.power, AutoPower: d.automatic}
	if d.window > 0 {
		settings.Window = max(d.window, d.can.MinWindow)
	}
	return settings, nil
}

func (d *device) Survey() (s radio.Survey) {
	channels, _ := d.wifi.SurveyInfo(d.iface)
	for _, c := range channels {
		if c.Frequency == d.megahertz {
			if s.Active, s.Busy = c.ChannelTime, c.ChannelTimeBusy; c.Noise != 0 {
				s.Noise = new(radio.Power(c.Noise))
			}
		}
	}
	return s
}

// stationSignal stands in for radiotap on an attached interface. The kernel keeps
// the strength of each peer's last frame.
func (d *device) stationSignal(peer radio.Address) (radio.Power, bool) {
	const fresh = 50 * time.Millisecond
	if time.Since(d.stationsAt) > fresh {
		d.stations, d.stationsAt = map[radio.Address]radio.Power{}, time.Now()
		stations, _ := d.wifi.StationInfo(d.iface)
		for _, s := range stations {
			if len(s.HardwareAddr) == len(peer) && s.Signal != 0 {
				d.stations[radio.Address(s.HardwareAddr)] = radio.Power(s.Signal)
			}
		}
	}
	signal, known := d.stations[peer]
	return signal, known
}

func (d *device) Send(frame radio.Frame) error {
	if d.journal == nil {
		return errRestored
	}
	frame.Rate = cmp.Or(frame.Rate, d.rate)
	return d.port.send(frame)
}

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
