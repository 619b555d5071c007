package nl80211

import (
	"cmp"
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

// lowestFixedPower stands in for 0 dBm with a driver that takes that for "automatic".
const lowestFixedPower radio.Power = 1

func (u use) whyNoPower() string {
	if u.isMultiLink() {
		return "the kernel accepts a power for a multi-link interface, and does not use it"
	}
	return u.driver.ignoresPower.what
}

// leastPower is the lowest setting that the table says the card obeys, and the quirk that makes it so.
func (u use) leastPower() (radio.Power, quirk) {
	// Each chain sends at least 0 dBm, and their powers add up.
	floors := map[int]radio.Power{2: 3, 3: 5}
	if floor := floors[u.card.transmitChains()]; floor > 0 && u.driver.floorOfChains.exists() {
		return floor, u.driver.floorOfChains
	}
	if u.driver.zeroIsMaximum.exists() {
		return lowestFixedPower, u.driver.zeroIsMaximum
	}
	return 0, quirk{}
}

// believedPower is the power that was read back, or nil if that says nothing about the air.
func (u use) believedPower(r readBack) *radio.Power {
	if r.power == nil || u.whyNoPower() != "" || u.driver.falseReadBack.exists() {
		return nil
	}
	least, cause := u.leastPower()
	switch {
	case *r.power >= least || !cause.exists():
		return r.power
	case cause == u.driver.zeroIsMaximum:
		return nil
	}
	return &least
}

// whyNoCap says why the card cannot be kept to --max-power, or is "".
func (n *Node) whyNoCap(u use) string {
	most := n.config.MaxPower
	if most == nil {
		return ""
	}
	if least, cause := u.leastPower(); *most < least {
		return cause.what
	}
	learnt := n.learntQuirksOf(u.card)
	if *most < learnt.leastPower {
		return fmt.Sprintf("the driver does not go below %v", learnt.leastPower)
	}
	return cmp.Or(u.whyNoPower(), u.driver.unsurePower.what, learnt.noPower)
}

// powerRange is nil if no limit is known. It is capped if its top is the configuration's.
func (n *Node) powerRange(u use) (powers *radio.PowerRange, capped bool) {
	limit := u.card.powerLimit(u.megahertz)
	if most := n.config.MaxPower; most != nil && (limit == nil || *most < *limit) {
		limit = most
		capped = true
	}
	if limit == nil {
		return nil, false
	}
	least, _ := u.leastPower()
	least = max(least, n.learntQuirksOf(u.card).leastPower)
	return &radio.PowerRange{Min: min(least, *limit), Max: *limit}, capped
}

func (d *device) SetPower(power radio.Power) error {
	if most := d.config.MaxPower; most != nil {
		power = min(power, *most)
	}
	if power != power.Whole() || power < 0 {
		// The kernel would say only "operation not supported".
		return fmt.Errorf("the kernel takes whole dBm from 0, not %v", power)
	}
	least, _ := d.leastPower()
	power = max(power, least, d.learnt.leastPower)
	if err := d.applyPower(&power); err != nil {
		return err
	}
	if err := d.learnLeastPower(power); err != nil {
		return err
	}
	if why := d.whyNoCap(d.use); why != "" {
		return errors.New(why)
	}
	return nil
}

// learnLeastPower looks for a driver that sends more than it was just asked to. It has
// either taken 0 dBm for "automatic", or reached its floor.
func (d *device) learnLeastPower(asked radio.Power) error {
	// No card's floor is higher. A driver that reads back more has ignored the setting.
	const highestFloor = 10
	actual := d.readPower()
	if actual == nil || *actual <= asked {
		return nil
	}
	if asked == 0 {
		asked = lowestFixedPower
		if err := d.applyPower(&asked); err != nil {
			return err
		}
		d.learnt.leastPower = asked
		actual = d.readPower()
	}
	// Drivers that count in half dB read back a little more than was asked.
	if actual != nil && *actual > asked+1 && *actual <= highestFloor {
		d.learnt.leastPower = actual.Whole()
	}
	d.updateCapabilities()
	return nil
}

// readPower returns nil if the driver reports no power, or one that is not to be believed.
func (d *device) readPower() *radio.Power {
	r, _ := d.readInterface()
	return d.believedPower(r)
}

func (d *device) SetAutoPower() error {
	if most := d.config.MaxPower; most != nil {
		return d.SetPower(*most)
	}
	return d.applyPower(nil)
}

// applyPower takes nil for automatic.
func (d *device) applyPower(power *radio.Power) error {
	if d.journal == nil {
		return errRestored
	}
	if why := d.whyNoPower(); why != "" {
		return errors.New(why)
	}
	if err := d.savePower(); err != nil {
		return err
	}
	err := d.conn.setPower(d.card.Index, power)
	if errors.Is(err, unix.EOPNOTSUPP) {
		d.learnt.noPower = "the driver takes no transmit power"
		d.updateCapabilities()
		return errors.New(d.can.NoPower)
	}
	if err != nil {
		return explain("set the power", err)
	}
	d.autoPower = power == nil
	d.acceptedPower = power
	d.powerIsSet = true
	return nil
}

// savePower notes the power before its first change. The kernel does not say
// whether it was fixed or automatic; one below the channel's limit may have been fixed.
func (d *device) savePower() error {
	if d.journal.PowerChanged {
		return nil
	}
	power := d.readPower()
	limit := d.card.powerLimit(d.megahertz)
	return d.journal.record(func(u *undo) {
		u.PowerChanged = true
		if power != nil && (limit == nil || *power < *limit) {
			u.Power = power
		}
	})
}

// enforceCap brings the radio under --max-power, unless it is known to be there.
func (d *device) enforceCap() error {
	most := d.config.MaxPower
	if most == nil {
		return nil
	}
	power := d.readPower()
	if power != nil && *power <= *most {
		return nil
	}
	// A power that cannot be read is under the cap once SetPower has set it.
	if power == nil && d.powerIsSet {
		return nil
	}
	if err := d.SetPower(*most); err != nil {
		return fmt.Errorf("keep to --max-power: %w", err)
	}
	if power := d.readPower(); power != nil && *power > *most {
		return fmt.Errorf("keep to --max-power: the driver stays at %v", power)
	}
	return nil
}
