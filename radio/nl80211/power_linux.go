package nl80211

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

func (d *device) SetPower(power radio.Power) error {
	if most := d.config.MaxPower; most != nil {
		power = min(power, *most)
	}
	if power != power.Whole() || power < 0 {
		// The kernel would say only "operation not supported".
		return fmt.Errorf("the kernel takes whole dBm from 0, not %v", power)
	}
	if power == 0 && d.habits.zeroIsAutomatic {
		return d.avoidZero()
	}
	if err := d.applyPower(&power); err != nil {
		return err
	}
	if power != 0 {
		return nil
	}
	// Some drivers take 0 dBm for "automatic", and go to full power.
	if actual := d.readPower(); actual != nil && *actual > 0 {
		d.habits.zeroIsAutomatic = true
		d.updateCapabilities()
		return d.avoidZero()
	}
	return nil
}

// lowestFixedPower stands in for 0 dBm with a driver that takes that for "automatic".
const lowestFixedPower radio.Power = 1

func (d *device) avoidZero() error {
	if err := d.applyPower(new(lowestFixedPower)); err != nil {
		return err
	}
	if most := d.config.MaxPower; most != nil && *most < lowestFixedPower {
		return errors.New("the driver cannot go as low as --max-power")
	}
	return nil
}

// readPower returns nil if the driver reports no power.
func (d *device) readPower() *radio.Power {
	r, _ := d.conn.read(d.iface.Index)
	return r.power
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
	if err := d.savePower(); err != nil {
		return err
	}
	err := d.conn.setPower(d.card.Index, power)
	if errors.Is(err, unix.EOPNOTSUPP) {
		d.habits.noPower = "the driver takes no transmit power"
		d.updateCapabilities()
		return errors.New(d.can.NoPower)
	}
	if err != nil {
		return explain("set the power", err)
	}
	d.autoPower = power == nil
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
	if power == nil && d.journal.PowerChanged {
		return nil
	}
	if err := d.SetPower(*most); err != nil {
		return fmt.Errorf("keep to --max-power: %w", err)
	}
	return nil
}
