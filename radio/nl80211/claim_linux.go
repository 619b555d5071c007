package nl80211

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/mdlayher/wifi"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// claim sets the card up. If that fails, it undoes what it has done.
func (d *device) claim(request radio.Request, listener radio.Listener) error {
	journal, err := d.openJournal(d.card)
	if err != nil {
		return err
	}
	d.journal = journal
	if err := d.attachOrTakeOver(request, listener); err != nil {
		return errors.Join(err, d.Restore())
	}
	return nil
}

func (d *device) attachOrTakeOver(request radio.Request, listener radio.Listener) error {
	attached := d.card.find(d.config.Attach)
	if attached == nil {
		return d.takeOver(request, listener)
	}
	if request.Network.Mode != "" {
		return errors.New("--attach leaves the interface in its own network: leave mode out of the file")
	}
	return d.attach(attached, listener)
}

// attach uses an interface as it is, in its own network.
func (d *device) attach(i *wifi.Interface, listener radio.Listener) error {
	d.attached = true
	d.iface = i
	if err := d.journal.record(func(u *undo) { u.Attached = i.Name }); err != nil {
		return err
	}
	d.retune(i.Frequency)
	return d.openEthernet(listener)
}

// openEthernet sends and receives through the device's interface, as any other program would.
func (d *device) openEthernet(listener radio.Listener) error {
	if err := d.enforceCap(); err != nil {
		return err
	}
	socket, err := d.system.open(d.iface.Index, false)
	if err != nil {
		return explain("open a packet socket", err)
	}
	framing := &ethernet{self: d.can.Address, signals: d.stationSignal}
	d.port = newPort(socket, framing, listener, d.config.Post)
	return nil
}

// takeOver follows the order that the kernel needs: an access point that beacons,
// then a monitor, and the window last, since bringing an interface up resets it.
func (d *device) takeOver(request radio.Request, listener radio.Listener) error {
	if err := d.vacate(); err != nil {
		return err
	}
	if request.Country != "" {
		if err := d.SetCountry(request.Country); err != nil {
			return err
		}
	}
	// The default channel depends on the country.
	channel := cmp.Or(request.Channel, d.card.defaultChannel())
	if request.Network.Mode != "" {
		return d.joinNetwork(request.Network, channel, listener)
	}
	if err := d.addAccessPoint(channel); err != nil {
		return err
	}
	if err := d.openMonitor(listener); err != nil {
		return err
	}
	// A refusal is remembered, and pacing takes the window's place.
	_ = d.SetWindow(mac.DefaultWindow)
	return nil
}

// vacate takes the owner's interfaces down. It first records them, and those that will be added.
func (d *device) vacate() error {
	var up []string
	for _, i := range d.card.ownersInterfaces() {
		if isUp(d.card.files, i.Name) {
			up = append(up, i.Name)
		}
	}
	err := d.journal.record(func(u *undo) {
		u.WereUp = up
		u.Added = []string{d.card.accessPointName(), d.card.monitorName()}
	})
	if err != nil {
		return err
	}
	for _, name := range up {
		if err := d.system.setUp(name, false); err != nil {
			return explain("take "+name+" down", err)
		}
	}
	return nil
}

func (d *device) addAccessPoint(channel radio.Channel) error {
	name := d.card.accessPointName()
	address := d.card.address()
	index, err := d.addInterface(name, wifi.InterfaceTypeAP, address)
	if err != nil {
		return err
	}
	d.iface = &wifi.Interface{Index: index, Name: name, HardwareAddr: address[:]}
	d.rate = mac.DefaultRate
	return d.startNetwork(channel)
}

// openMonitor adds the interface through which frames are injected and captured.
func (d *device) openMonitor(listener radio.Listener) error {
	name := d.card.monitorName()
	index, err := d.addInterface(name, wifi.InterfaceTypeMonitor, radio.Address{})
	if err != nil {
		return err
	}
	// Injection counts the headers too. Older kernels allow no more than a frame's body.
	if err := d.system.setMTU(name, maxPacket); err != nil {
		_ = d.system.setMTU(name, radio.MaxFrame+len(llc))
	}
	socket, err := d.system.open(index, true)
	if err != nil {
		return explain("open a packet socket", err)
	}
	d.port = newPort(socket, newMonitor(d.card.address()), listener, d.config.Post)
	return nil
}

// addInterface adds an interface, brings it up, and returns its index.
func (d *device) addInterface(name string, mode wifi.InterfaceType, address radio.Address) (int, error) {
	index, err := d.conn.addInterface(d.card.Index, name, mode, address)
	if err == nil {
		err = d.system.setUp(name, true)
	}
	return index, explain(fmt.Sprintf("add the %s interface %s", mode, name), err)
}

// startNetwork has the access point beacon on a channel.
func (d *device) startNetwork(channel radio.Channel) error {
	if err := d.checkChannel(channel); err != nil {
		return err
	}
	d.retune(channel.Megahertz())
	if err := d.conn.startAP(d.iface.Index, channel.Megahertz(), d.card.address()); err != nil {
		return explain(fmt.Sprintf("start an access point on channel %d", channel), err)
	}
	// Only now can the owner's power be read. It may be below the cap, and must then stay.
	err := d.enforceCap()
	// A driver that refuses has 9 µs slots at 5 GHz anyway.
	_ = d.conn.shortSlot(d.iface.Index)
	return err
}

// checkChannel returns an error unless the card may start a network on the channel.
func (d *device) checkChannel(channel radio.Channel) error {
	// The country is the whole machine's, and another program may have just set it.
	d.retune(d.megahertz)
	why := d.card.forbidden(channel)
	if why == "" {
		return nil
	}
	usable := d.card.channels()
	if d.country() == worldDomain {
		return fmt.Errorf("channel %d: %s, with no country set: give radio.country, or choose from %v",
			channel, why, usable)
	}
	return fmt.Errorf("channel %d: %s: choose from %v", channel, why, usable)
}
