package nl80211

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// explain says what was tried, and turns the kernel's terser errors into advice.
func explain(tried string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.EPERM):
		return fmt.Errorf("%s: %w: run the agent as root, or with CAP_NET_ADMIN and CAP_NET_RAW", tried, err)
	case errors.Is(err, unix.ENODEV), errors.Is(err, unix.ENXIO):
		return fmt.Errorf("%s: the interface has vanished: %w", tried, err)
	case errors.Is(err, unix.ENETDOWN):
		return fmt.Errorf("%s: the interface is down: %w", tried, err)
	}
	return fmt.Errorf("%s: %w", tried, err)
}

func (d *device) claim(request radio.Request, listener radio.Listener) (err error) {
	if d.journal, err = d.openJournal(d.card); err != nil {
		return err
	}
	if attached := d.card.find(d.config.Attach); attached != nil && request.Network.Mode != "" {
		err = errors.New("--attach leaves the interface in its own network: leave mode out of the file")
	} else if attached != nil {
		err = d.attach(attached, listener)
	} else {
		err = d.takeOver(request, listener)
	}
	if err != nil {
		return errors.Join(err, d.Restore())
	}
	return nil
}

func (d *device) attach(i *wifi.Interface, listener radio.Listener) error {
	d.attached, d.iface = true, i
	if err := d.journal.record(func(u *undo) { u.Attached = i.Name }); err != nil {
		return err
	}
	d.retune(i.Frequency)
	return d.openEthernet(listener)
}

func (d *device) openEthernet(listener radio.Listener) error {
	if err := d.enforceCap(); err != nil {
		return err
	}
	socket, err := d.system.open(d.iface.Index, false)
	if err != nil {
		return explain("open a packet socket", err)
	}
	d.port = newPort(socket, &ethernet{self: d.can.Address, signals: d.stationSignal}, listener, d.config.Post)
	return nil
}

// takeOver follows the order that the kernel needs: an access point that beacons,
// then a monitor, and the window last, since bringing an interface up resets it.
func (d *device) takeOver(request radio.Request, listener radio.Listener) error {
	c := d.card
	var up []string
	for _, i := range c.theirs() {
		if isUp(c.files, i.Name) {
			up = append(up, i.Name)
		}
	}
	if err := d.journal.record(func(u *undo) { u.WereUp, u.Added = up, []string{c.accessPointName(), c.monitorName()} }); err != nil {
		return err
	}
	for _, name := range up {
		if err := d.system.setUp(name, false); err != nil {
			return explain("take "+name+" down", err)
		}
	}
	if request.Country != "" {
		if err := d.SetCountry(request.Country); err != nil {
			return err
		}
	}
	if request.Network.Mode != "" {
		return d.joinNetwork(request, listener)
	}
	index, err := d.addInterface(c.accessPointName(), wifi.InterfaceTypeAP, c.address())
	if err != nil {
		return err
	}
	d.iface, d.rate = &wifi.Interface{Index: index, Name: c.accessPointName(), HardwareAddr: new(c.address())[:]}, mac.DefaultRate
	if err := d.startNetwork(cmp.Or(request.Channel, d.card.defaultChannel())); err != nil {
		return err
	}

	if index, err = d.addInterface(c.monitorName(), wifi.InterfaceTypeMonitor, radio.Address{}); err != nil {
		return err
	}
	// Injection counts the headers too. Older kernels allow no more than a frame's body.
	if d.system.setMTU(c.monitorName(), maxPacket) != nil {
		_ = d.system.setMTU(c.monitorName(), radio.MaxFrame+len(llc))
	}
	socket, err := d.system.open(index, true)
	if err != nil {
		return explain("open a packet socket", err)
	}
	d.port = newPort(socket, newMonitor(c.address()), listener, d.config.Post)
	// A refusal is remembered, and pacing takes the window's place.
	_ = d.SetWindow(mac.DefaultWindow)
	return nil
}

func (d *device) addInterface(name string, mode wifi.InterfaceType, address radio.Address) (int, error) {
	index, err := d.conn.addInterface(d.card.Index, name, mode, address)
	if err == nil {
		err = d.system.setUp(name, true)
	}
	return index, explain(fmt.Sprintf("add the %s interface %s", mode, name), err)
}

func (d *device) startNetwork(channel radio.Channel) error {
	if err := d.allowed(channel); err != nil {
		return err
	}
	d.retune(channel.Megahertz())
	if err := d.conn.startAP(d.iface.Index, channel.Megahertz(), d.card.address()); err != nil {
		return explain(fmt.Sprintf("start an access point on channel %d", channel), err)
	}
	// Not sooner: only now can the owner's power be read, and it may be the lower.
	err := d.enforceCap()
	// A driver that refuses has 9 µs slots at 5 GHz anyway.
	_ = d.conn.shortSlot(d.iface.Index)
	return err
}

func (d *device) allowed(channel radio.Channel) error {
	// The country is the whole machine's, and another program may have just set it.
	d.retune(d.megahertz)
	why := d.card.forbidden(channel)
	if why == "" {
		return nil
	}
	if d.country() == worldDomain {
		return fmt.Errorf("channel %d: %s, with no country set: give radio.country, or choose from %v", channel, why, d.card.channels())
	}
	return fmt.Errorf("channel %d: %s: choose from %v", channel, why, d.card.channels())
}
