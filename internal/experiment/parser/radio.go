package parser

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/radio"
)

var radioKey = schema.Compound{
	Name:  "radio",
	Doc:   "Radio keys for every node.",
	Shape: schema.Map(radioKeys),
}

var (
	// radioKeys are those that [readRadio] reads.
	radioKeys = schema.Group{setting.Declared(), fixedRadioKeys}
	// fixedRadioKeys are the ones that no event can change.
	fixedRadioKeys = schema.Group{
		interfaceKey, powerRangeKey, backoffRangeKey, channelsKey,
		modeKey, ssidKey, passphraseKey, addressKey,
		faultKeys,
	}
)

// interfacePattern is a name that Linux allows.
const interfacePattern = `^\s*[\w.-]{1,15}\s*$`

var linuxName = regexp.MustCompile(interfacePattern)

var (
	interfaceKey = schema.Key[string]{
		Name: "interface",
		Doc:  "Which of a node's radios to use, such as wlan1 or phy1.",
		Type: schema.Type[string]{Parse: parseInterface, Shape: schema.TextMatching(interfacePattern)},
	}
	powerRangeKey = schema.Compound{
		Name:  "power_range",
		Doc:   "The lowest and the highest power that the allocator may choose.",
		Shape: schema.Pair(setting.Power.Type.Shape),
	}
	backoffRangeKey = schema.Compound{
		Name:  "backoff_range",
		Doc:   "The shortest and the longest backoff that the allocator may choose.",
		Shape: schema.Pair(setting.Backoff.Type.Shape),
	}
	channelsKey = schema.Compound{
		Name:  "channels",
		Doc:   "The channels that the allocator may choose from. Without the key channel, the radio starts on the first.",
		Shape: schema.OneOrList(setting.Channel.Type.Shape, 1, schema.Unlimited),
	}
)

// readRadio lays a map's radio keys over those that it inherits.
func readRadio(f *document.Field, inherited spec.Radio) spec.Radio {
	r := inherited
	r.Interface = cmp.Or(interfaceKey.Get(f), r.Interface)
	r.Settings = r.Settings.Then(readSettings(f))
	readNetwork(f, &r)
	readFaults(f, &r.Faults)
	r.PowerCurve = readPowerCurve(f, r.PowerCurve)
	readPowerRange(f, &r)
	readBackoffRange(f, &r)
	readChannels(f, &r)
	return r
}

// readSettings reads the keys of the settings table.
func readSettings(f *document.Field) (values setting.Values) {
	keyOfGroup := map[string]string{}
	for _, key := range setting.Keys() {
		parse := func(text string) (setting.Values, error) { return setting.Parse(key, text) }
		one := document.Get(f.Key(key), parse)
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

// readRange reads a list of two values, of which the first is not above the second.
func readRange[T cmp.Ordered](f *document.Field, example string, parse func(string) (T, error)) (low, high T, ok bool) {
	low, high, ok = document.Pair(f, example, parse)
	if ok && low > high {
		f.Fail("impossible range: %v is above %v", low, high)
		return low, high, false
	}
	return low, high, ok
}

func readPowerRange(f *document.Field, r *spec.Radio) {
	limits := powerRangeKey.In(f)
	if low, high, given := readRange(limits, "[0dBm, 15dBm]", setting.Power.Parse); given {
		wanted := radio.PowerRange{Min: low, Max: high}
		if _, hasWhole := wanted.Within(wanted); hasWhole {
			r.PowerRange = &wanted
		} else {
			limits.Fail("impossible range: radios take whole dBm, and there is none from %v", wanted)
		}
	}
	power, given := setting.Power.In(r.Settings)
	if !given || r.PowerRange == nil || r.PowerRange.Clamp(power) == power {
		return
	}
	if f.Has(setting.Power.Key) {
		f.Key(setting.Power.Key).Fail("%v is outside power_range, %v", power, r.PowerRange)
	} else if limits.Given() {
		limits.Fail("%v leaves out the starting power, %v", r.PowerRange, power)
	}
}

func readBackoffRange(f *document.Field, r *spec.Radio) {
	limits := backoffRangeKey.In(f)
	if low, high, given := readRange(limits, "[1.5ms, 50ms]", setting.Backoff.Parse); given {
		r.BackoffRange = &spec.BackoffRange{Min: low, Max: high}
	}
	backoff, given := setting.Backoff.In(r.Settings)
	allowed := r.BackoffRange
	if !given || allowed == nil || allowed.Min <= backoff && backoff <= allowed.Max {
		return
	}
	blamed := limits
	if f.Has(setting.Backoff.Key) {
		blamed = f.Key(setting.Backoff.Key)
	}
	if blamed.Given() {
		blamed.Fail("the starting backoff, %v, is outside backoff_range, %v to %v", backoff, allowed.Min, allowed.Max)
	}
}

func readChannels(f *document.Field, r *spec.Radio) {
	list := channelsKey.In(f)
	if !list.Given() {
		return
	}
	r.Channels = nil
	for _, item := range list.Items() {
		channel := document.Get(item, setting.Channel.Parse)
		if !slices.Contains(r.Channels, channel) {
			r.Channels = append(r.Channels, channel)
		}
	}
	if r.Channels == nil {
		list.Fail("name at least one channel, as in [1, 6, 11]")
	}
}

// startOnFirstChannel gives a radio that has channels to choose from one to start on.
func startOnFirstChannel(r *spec.Radio) {
	if r.Channels != nil && setting.Channel.Of(r.Settings) == 0 {
		r.Settings = r.Settings.And(setting.Channel.To(r.Channels[0]))
	}
}

// radioField returns the place from which a node has a radio key: its own keys, or those for every node.
func (r *reader) radioField(node int, key string) *document.Field {
	if own := r.nodeFields[node]; own.Has(key) {
		return own.Key(key)
	}
	return radioKey.In(r.root).Key(key)
}

func parseInterface(text string) (string, error) {
	if !linuxName.MatchString(text) {
		return "", fmt.Errorf("%q is not the name of a radio, such as wlan0 or phy1", text)
	}
	return text, nil
}
