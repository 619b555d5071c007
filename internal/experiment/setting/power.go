package setting

import (
	"cmp"
	"fmt"

	"github.com/airloop/airloop/radio"
)

func (t *Tuner) setPower(power radio.Power) error {
	if limits := t.device.Capabilities().PowerRange; limits != nil {
		power = limits.Clamp(power)
	}
	return t.device.SetPower(power.Whole())
}

func (t *Tuner) readPower() (radio.Power, bool) {
	if t.read.Power == nil {
		return 0, false
	}
	return *t.read.Power, true
}

// explainPower takes nil for a power that was left to the driver.
func (t *Tuner) explainPower(asked *radio.Power) (applied, note string) {
	can := t.device.Capabilities()
	if can.Capped && (asked == nil || *asked > can.PowerRange.Max) {
		note = fmt.Sprintf("the node's --max-power is %v", can.PowerRange.Max)
	}
	inForce, isKnown := t.readPower()
	whyUnknown := cmp.Or(can.PowerDoubt, "the driver reports no power")
	switch {
	case !isKnown && note != "":
		return unknown, whyUnknown + "; " + note
	case !isKnown:
		return unknown, whyUnknown
	case note == "" && asked != nil && *asked != inForce:
		note = t.whyOtherPower(*asked, inForce, can.PowerRange)
	}
	return inForce.String(), note
}

func (t *Tuner) whyOtherPower(asked, inForce radio.Power, limits *radio.PowerRange) string {
	switch {
	case asked.Whole() == inForce:
		return "radios take whole dBm"
	case limits != nil && asked > limits.Max && t.read.Channel != 0:
		return fmt.Sprintf("above this radio's %v limit on channel %d", limits.Max, t.read.Channel)
	case limits != nil && asked > limits.Max:
		return fmt.Sprintf("above this radio's %v limit", limits.Max)
	case limits != nil && asked < limits.Min:
		return fmt.Sprintf("below this radio's least, %v", limits.Min)
	}
	return "the driver chose another power"
}
