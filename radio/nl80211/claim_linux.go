package nl80211

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/airloop/airloop/radio"
)

// claim sets the card up. If that fails, it undoes what it has done.
func (d *device) claim(request radio.Request, listener radio.Listener) error {
	journal, err := d.openJournal(d.card)
	if err != nil {
		return err
	}
	d.journal = journal
	d.retune(0) // Recovery may have changed the card.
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
	d.retune(d.card.frequencyOf(i))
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
	signals := &peerSignals{wifi: d.wifi, iface: d.iface}
	framing := &ethernet{self: d.can.Address, signals: signals.of}
	d.port = newPort(socket, framing, listener, d.config.Post)
	return nil
}

func (d *device) takeOver(request radio.Request, listener radio.Listener) error {
	if err := d.chooseSetup(request.Network.Mode); err != nil {
		return err
	}
	if err := d.vacate(); err != nil {
		return err
	}
	if request.Country != "" {
		if err := d.SetCountry(request.Country); err != nil {
			return err
		}
	}
	if request.Network.Mode.HasAccessPoint() {
		return d.joinBSS(request, listener)
	}
	// The default channel depends on the country.
	channel := cmp.Or(request.Channel, d.card.defaultChannel())
	if request.Network.Mode != "" {
		return d.joinNetwork(request.Network, channel, listener)
	}
	return d.setUp(channel, listener)
}

// chooseSetup asks only for what the run needs. A network of the file's own takes the place of a setup.
func (d *device) chooseSetup(mode radio.Mode) error {
	if mode == "" {
		d.setup = d.setupFor(d.card, d.driver)
		if d.setup == "" {
			return d.noSetup(d.card, d.driver)
		}
		return nil
	}
	if _, known := interfaceTypes[mode]; !known {
		return fmt.Errorf("there is no mode %q", mode)
	}
	if !slices.Contains(d.card.modes(d.driver), mode) {
		return fmt.Errorf("its driver has no %s mode", mode)
	}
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
		// An earlier run may have left some down that it could not bring up again.
		u.WereUp = slices.Compact(slices.Sorted(slices.Values(slices.Concat(u.WereUp, up))))
		u.Added = []string{d.card.ownInterfaceName(), d.card.monitorName()}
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

// addOwnInterface adds the interface that will start or join a network, as opposed to the monitor.
func (d *device) addOwnInterface(kind wifi.InterfaceType) error {
	name := d.card.ownInterfaceName()
	address := d.card.address()
	index, err := d.addInterface(name, kind, address)
	if err != nil {
		return err
	}
	d.iface = &wifi.Interface{Index: index, Name: name, Type: kind, HardwareAddr: address[:]}
	return nil
}

func (d *device) addMonitor() (err error) {
	d.monitorIndex, err = d.addInterface(d.card.monitorName(), wifi.InterfaceTypeMonitor, radio.Address{})
	return err
}

// openMonitor adds the interface through which frames are injected and captured.
func (d *device) openMonitor(listener radio.Listener) error {
	if err := d.addMonitor(); err != nil {
		return err
	}
	name := d.card.monitorName()
	// Injection counts the headers too. Older kernels allow no more than a frame's body.
	if err := d.system.setMTU(name, maxPacket); err != nil {
		_ = d.system.setMTU(name, radio.MaxFrame+len(llc))
	}
	socket, err := d.system.open(d.monitorIndex, true)
	if err != nil {
		return explain("open a packet socket", err)
	}
	framing := newMonitor(d.card.address())
	framing.renumbered = d.kernelVersion().before(keepsSequenceSince)
	framing.noBroadcastStatus = d.driver.noBroadcastStatus.exists()
	d.monitor = framing
	d.port = newPort(socket, framing, listener, d.config.Post)
	return nil
}

// addInterface adds an interface, brings it up, and returns its index.
func (d *device) addInterface(name string, mode wifi.InterfaceType, address radio.Address) (index int, err error) {
	if leftover := d.card.find(name); leftover != nil {
		index = leftover.Index
		err = d.reuseInterface(leftover, mode)
	} else {
		index, err = d.conn.addInterface(d.card.Index, name, mode, address)
	}
	if err == nil {
		err = d.system.setUp(name, true)
	}
	return index, explain(fmt.Sprintf("add the %s interface %s", mode, name), err)
}

// reuseInterface makes do with one that an earlier run could not remove. Going down ends its network.
func (d *device) reuseInterface(i *wifi.Interface, mode wifi.InterfaceType) error {
	if err := d.system.setUp(i.Name, false); err != nil || i.Type == mode {
		return err
	}
	return d.conn.setType(i.Index, mode)
}

// awaitRules gives the kernel a moment to open a channel again. Stopping the machine's last
// access point makes it pass through the world's rules, in the background.
func (d *device) awaitRules(channel radio.Channel, check func(radio.Channel) error) {
	const (
		polls = 20
		pause = 20 * time.Millisecond
	)
	for range polls {
		d.system.sleep(pause)
		if check(channel) == nil {
			return
		}
	}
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
	switch {
	case d.can.NoCountry != "":
		return fmt.Errorf("channel %d: %s, and %s: choose from %v", channel, why, d.can.NoCountry, usable)
	case d.country() == worldDomain:
		return fmt.Errorf("channel %d: %s, with no country set: give radio.country, or choose from %v",
			channel, why, usable)
	}
	return fmt.Errorf("channel %d: %s: choose from %v", channel, why, usable)
}
