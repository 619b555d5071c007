package parser

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/radio"
)

// readRadio lays a map's radio keys over those that it inherits.
func readRadio(f *document.Field, inherited spec.Radio) spec.Radio {
	r := inherited
	r.Interface = cmp.Or(document.Get(f.Key("interface"), interfaceName), r.Interface)
	r.Settings = r.Settings.Then(readSettings(f))
	readNetwork(f, &r)
	readFaults(f, &r.Faults)
	readPowerRange(f, &r)
	readBackoffRange(f, &r)
	return r
}

// readSettings reads the keys of the settings table.
func readSettings(f *document.Field) (values setting.Values) {
	keyOfGroup := map[string]string{}
	for _, key := range setting.Keys() {
		one := document.Get(f.Key(key), func(text string) (setting.Values, error) { return setting.Parse(key, text) })
		for _, group := range one.Groups() {
			if other := keyOfGroup[group]; other != "" {
				f.Key(other).Fail("give %s or %s, not both: one replaces the other", key, other)
			}
			keyOfGroup[group] = key
		}
		values = values.And(one)
	}
	return values
}

func readPowerRange(f *document.Field, r *spec.Radio) {
	limits := f.Key("power_range")
	if low, high, given := document.Pair(limits, "[0dBm, 15dBm]", setting.Power.Parse); given {
		wanted := radio.PowerRange{Min: low, Max: high}
		_, hasWhole := wanted.Within(wanted)
		switch {
		case hasWhole:
			r.PowerRange = &wanted
		case low > high:
			limits.Fail("impossible range: %v is above %v", low, high)
		default:
			limits.Fail("impossible range: radios take whole dBm, and there is none from %v", wanted)
		}
	}
	power, given := setting.Power.In(r.Settings)
	if !given || r.PowerRange == nil || r.PowerRange.Clamp(power) == power {
		return
	}
	if f.Has("power") {
		f.Key("power").Fail("%v is outside power_range, %v", power, r.PowerRange)
	} else if limits.Given() {
		limits.Fail("%v leaves out the starting power, %v", r.PowerRange, power)
	}
}

func readBackoffRange(f *document.Field, r *spec.Radio) {
	limits := f.Key("backoff_range")
	low, high, given := document.Pair(limits, "[1.5ms, 50ms]", setting.Backoff.Parse)
	if given && low > high {
		limits.Fail("impossible range: %v is above %v", low, high)
	} else if given {
		r.BackoffRange = &spec.BackoffRange{Min: low, Max: high}
	}
	backoff, given := setting.Backoff.In(r.Settings)
	allowed := r.BackoffRange
	if !given || allowed == nil || allowed.Min <= backoff && backoff <= allowed.Max {
		return
	}
	blamed := limits
	if f.Has("backoff") {
		blamed = f.Key("backoff")
	}
	if blamed.Given() {
		blamed.Fail("the starting backoff, %v, is outside backoff_range, %v to %v", backoff, allowed.Min, allowed.Max)
	}
}

// powerOrAuto returns nil for "auto".
func powerOrAuto(text string) (*radio.Power, error) {
	if strings.EqualFold(text, "auto") {
		return nil, nil
	}
	power, err := setting.Power.Parse(text)
	return &power, err
}

var linuxName = regexp.MustCompile(`^[\w.-]{1,15}$`)

func interfaceName(text string) (string, error) {
	if !linuxName.MatchString(text) {
		return "", fmt.Errorf("%q is not the name of a radio, such as wlan0 or phy1", text)
	}
	return text, nil
}
