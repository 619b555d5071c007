package parser

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

var (
	transmitPower = between(quantity.Power, -30, 50)
	backoff       = between(quantity.Duration, time.Microsecond, time.Second)
)

// ReadPower reads a power as the file does, and returns nil for "auto".
func ReadPower(text string) (*radio.Power, error) { return powerOrAuto(text) }

// ReadBackoff reads a mean backoff as the file does.
func ReadBackoff(text string) (time.Duration, error) { return backoff(text) }

// readRadio lays a map's radio keys over those that it inherits.
func readRadio(f *document.Field, inherited spec.Radio) spec.Radio {
	r := inherited
	r.Interface = cmp.Or(document.Get(f.Key("interface"), interfaceName), r.Interface)
	r.Country = cmp.Or(document.Get(f.Key("country"), country), r.Country)
	r.Channel = cmp.Or(document.Get(f.Key("channel"), channelNumber), r.Channel)
	r.Rate = cmp.Or(document.Get(f.Key("rate"), bitRate), r.Rate)

	readNetwork(f, &r)
	readFaults(f, &r.Faults)

	power, limits := f.Key("power"), f.Key("power_range")
	if level, ok := document.Read(power, powerOrAuto); ok {
		r.Power, r.AutoPower = level, level == nil
	}
	if low, high, ok := document.Pair(limits, "[0dBm, 15dBm]", transmitPower); ok {
		wanted := radio.PowerRange{Min: low, Max: high}
		if _, some := wanted.Within(wanted); some {
			r.PowerRange = &wanted
		} else if low > high {
			limits.Fail("impossible range: %v is above %v", low, high)
		} else {
			limits.Fail("impossible range: radios take whole dBm, and there is none from %v", wanted)
		}
	}
	if r.Power != nil && r.PowerRange != nil && r.PowerRange.Clamp(*r.Power) != *r.Power {
		if power.Given() {
			power.Fail("%v is outside power_range, %v", r.Power, r.PowerRange)
		} else if limits.Given() {
			limits.Fail("%v leaves out the starting power, %v", r.PowerRange, r.Power)
		}
	}

	// A node's own backoff or cw replaces whichever of the two it inherits.
	mean, window := f.Key("backoff"), f.Key("cw")
	if mean.Given() || window.Given() {
		r.Backoff, r.Window = document.Get(mean, backoff), document.Get(window, contentionWindow)
	}
	if mean.Given() && window.Given() {
		window.Fail("give backoff or cw, not both: each sets the wait before a frame")
	}
	waits := f.Key("backoff_range")
	if low, high, ok := document.Pair(waits, "[1.5ms, 50ms]", backoff); ok && low > high {
		waits.Fail("impossible range: %v is above %v", low, high)
	} else if ok {
		r.BackoffRange = &spec.BackoffRange{low, high}
	}
	if limits := r.BackoffRange; limits != nil && r.Backoff > 0 && (r.Backoff < limits.Min || r.Backoff > limits.Max) && (mean.Given() || waits.Given()) {
		cmp.Or(givenOnly(mean), waits).Fail("the starting backoff, %v, is outside backoff_range, %v to %v", r.Backoff, limits.Min, limits.Max)
	}
	return r
}

func givenOnly(f *document.Field) *document.Field {
	if !f.Given() {
		return nil
	}
	return f
}

// powerOrAuto returns nil for "auto".
func powerOrAuto(text string) (*radio.Power, error) {
	if strings.EqualFold(text, "auto") {
		return nil, nil
	}
	power, err := transmitPower(text)
	return &power, err
}

var (
	linuxName   = regexp.MustCompile(`^[\w.-]{1,15}$`)
	countryCode = regexp.MustCompile(`^([A-Za-z]{2}|00)$`)
)

func interfaceName(text string) (string, error) {
	if !linuxName.MatchString(text) {
		return "", fmt.Errorf("%q is not the name of a radio, such as wlan0 or phy1", text)
	}
	return text, nil
}

func country(text string) (string, error) {
	if !countryCode.MatchString(text) {
		return "", fmt.Errorf("%q is not a two-letter country code, such as US or GR", text)
	}
	return strings.ToUpper(text), nil
}

func channelNumber(text string) (radio.Channel, error) {
	n, err := quantity.Integer(text)
	if err == nil && radio.Channel(n).Megahertz() == 0 {
		return 0, fmt.Errorf("802.11 has no 20 MHz channel %d: use 1 to 14, or 36, 40, 44 and so on", n)
	}
	return radio.Channel(n), err
}

func bitRate(text string) (radio.BitRate, error) {
	rate, err := quantity.PacketsOrBits(text)
	if err == nil && !slices.Contains(mac.Rates, radio.BitRate(rate.Bits)) {
		return 0, fmt.Errorf("%s is not an 802.11a/g bit rate: use 6, 9, 12, 18, 24, 36, 48 or 54Mbps", text)
	}
	return radio.BitRate(rate.Bits), err
}

func contentionWindow(text string) (int, error) {
	n, err := quantity.Integer(text)
	if err == nil && !mac.ValidWindow(n) {
		return 0, fmt.Errorf("radios hold windows of 2^n-1 slots: use 1, 3, 7, 15 and so on up to %d, not %d", mac.MaxWindow, n)
	}
	return n, err
}
