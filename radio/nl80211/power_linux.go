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
	if err := d.applyPower(&power); err != nil || power != 0 {
		return err
	}
	// Some drivers take 0 dBm for "automatic", and go to full power.
	if r, _ := d.conn.read(d.iface.Index); r.power != nil && *r.power > 0 {
		d.habits.zeroIsAutomatic = true
		d.describe()
		return d.avoidZero()
	}
	return nil
}

func (d *device) avoidZero() error {
	err := d.applyPower(new(radio.Power(1)))
	if most := d.config.MaxPower; err == nil && most != nil && *most < 1 {
		return errors.New("the driver cannot go as low as --max-power")
	}
	return err
}

func (d *device) SetAutoPower() error {
	if most := d.config.MaxPower; most != nil {
		return d.SetPower(*most)
	}
	return d.applyPower(nil)
}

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
		d.describe()
		return errors.New(d.can.NoPower)
	} else if err != nil {
		return explain("set the power", err)
	}
	d.automatic = power == nil
	return nil
}

// savePower notes the power before its first change. The kernel does not say
// whether it was fixed or automatic; one below the channel's limit may have been fixed.
func (d *device) savePower() error {
	if d.journal.PowerChanged {
		return nil
	}
	r, _ := d.conn.read(d.iface.Index)
	limit := d.card.powerLimit(d.megahertz)
	return d.journal.record(func(u *undo) {
		if u.PowerChanged = true; r.power != nil && (limit == nil || *r.power < *limit) {
			u.Power = r.power
		}
	})
}

// enforceCap brings the radio under --max-power, unless it is known to be there.
func (d *device) enforceCap() error {
	most := d.config.MaxPower
	if most == nil {
		return nil
	}
	r, _ := d.conn.read(d.iface.Index)
	if known := r.power != nil; known && *r.power <= *most || !known && d.journal.PowerChanged {
		return nil
	}
	if err := d.SetPower(*most); err != nil {
		return fmt.Errorf("keep to --max-power: %w", err)
	}
	return nil
}
