package setting

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A WiFiDevice is one that has the settings of this file. Its Read returns those that have been set.
//
// They are set one at a time, so the device must bear a combination that [phy.Check] would
// refuse, such as a width that waits for its standard.
type WiFiDevice interface {
	SetStandard(radio.Standard) error
	SetWidth(radio.Width) error
	SetStreams(int) error
	SetAggregation(bool) error
	// SetMCS and SetAutoRate replace each other and [radio.Device.SetRate].
	SetMCS(radio.MCS) error
	SetAutoRate() error
	SetRTS(radio.RTSThreshold) error
	SetRetries(attempts int) error
}

// Standard is the generation of 802.11.
var Standard = &Setting[radio.Standard]{
	Names:   Names{Key: "standard", Message: "standard", Summary: "standard"},
	Doc:     "The generation of 802.11: legacy, which is a or g, or n or ac.",
	Default: new(radio.Legacy),
	Type:    standardType,
	Set:     onWiFi(WiFiDevice.SetStandard),
	Read:    func(t *Tuner) (radio.Standard, bool) { return known(t.read.Standard) },
}

// Width is the channel's width in MHz.
var Width = &Setting[radio.Width]{
	Names:     Names{Key: "width", Message: "width_mhz", Summary: "width_mhz"},
	Doc:       "The channel's width: 20MHz or 40MHz with 802.11n, and also 80MHz or 160MHz with ac.",
	Default:   new(phy.Narrow),
	Type:      widthType,
	Plausible: func(width radio.Width) bool { return slices.Contains(phy.Widths, width) },
	Set:       onWiFi(WiFiDevice.SetWidth),
	Read:      func(t *Tuner) (radio.Width, bool) { return known(t.read.Width) },
}

// Streams is the number of spatial streams.
var Streams = &Setting[int]{
	Names:     Names{Key: "streams", Message: "streams", Summary: "streams"},
	Doc:       "The spatial streams of 802.11n or ac, from 1 to 4.",
	Default:   new(1),
	Type:      schema.Between(schema.Integer, 1, phy.MaxStreams),
	Plausible: func(streams int) bool { return streams > 0 && streams <= phy.MaxStreams },
	Set:       onWiFi(WiFiDevice.SetStreams),
	Read:      func(t *Tuner) (int, bool) { return known(t.read.Streams) },
}

// Aggregation sends several frames as one A-MPDU.
var Aggregation = &Setting[bool]{
	Names:     Names{Key: "aggregation", Message: "aggregation", Summary: "aggregation"},
	Doc:       "Whether 802.11n or ac sends several frames at once, with one block acknowledgement. It does by default.",
	ZeroIsSet: true,
	Default:   new(true),
	Type:      schema.Truth,
	Set:       onWiFi(WiFiDevice.SetAggregation),
	Read:      func(t *Tuner) (bool, bool) { return pointedAt(t.read.Aggregation) },
}

// AutoRate leaves the bit rate of unicast frames to rate control.
var AutoRate = &Setting[bool]{
	Names:   Names{Key: "rate", Word: "auto", Message: "auto_rate", Summary: "auto_rate"},
	Type:    schema.Type[bool]{Parse: func(string) (bool, error) { return true, nil }},
	Set:     onWiFi(func(device WiFiDevice, _ bool) error { return device.SetAutoRate() }),
	Read:    func(t *Tuner) (bool, bool) { return known(t.read.AutoRate) },
	Explain: func(*Tuner, bool) (applied, note string) { return "auto", "" },
}

// MCS is the fixed rate of 802.11n and ac.
var MCS = &Setting[radio.MCS]{
	Names:     Names{Key: "rate", Prefix: "mcs", Message: "mcs", Summary: "mcs"},
	ZeroIsSet: true,
	Type:      schema.Type[radio.MCS]{Parse: parseMCS, Shape: schema.Matching(mcsName.String())},
	Plausible: func(mcs radio.MCS) bool { return mcs >= 0 && mcs <= 9 },
	Set:       onWiFi(WiFiDevice.SetMCS),
	Read:      func(t *Tuner) (radio.MCS, bool) { return pointedAt(t.read.MCS) },
}

// RTS says which frames are announced by RTS and CTS.
var RTS = &Setting[radio.RTSThreshold]{
	Names:     Names{Key: "rts", Message: "rts_bytes", Summary: "rts_bytes"},
	Doc:       "Whether RTS and CTS come before a unicast frame: true, false, or the size above which they do.",
	ZeroIsSet: true,
	Default:   new(radio.NeverRTS),
	Type:      schema.Type[radio.RTSThreshold]{Parse: parseRTS, Shape: schema.AnyOf(schema.Truth.Shape, rtsSize.Shape)},
	Plausible: func(threshold radio.RTSThreshold) bool {
		return threshold >= radio.NeverRTS && threshold <= mostRTSBytes
	},
	Set:  onWiFi(WiFiDevice.SetRTS),
	Read: func(t *Tuner) (radio.RTSThreshold, bool) { return pointedAt(t.read.RTS) },
}

// Retries counts the first attempt too, as iw's retry limit does.
var Retries = &Setting[int]{
	Names:     Names{Key: "retries", Message: "retries", Summary: "retries"},
	Doc:       "How often a unicast frame is sent before it is given up, the first time included: 1 to 31.",
	Default:   new(mac.Attempts),
	Type:      schema.Between(schema.Integer, 1, mostAttempts),
	Plausible: func(attempts int) bool { return attempts > 0 && attempts <= mostAttempts },
	Set:       onWiFi(WiFiDevice.SetRetries),
	Read:      func(t *Tuner) (int, bool) { return known(t.read.Retries) },
}

const (
	// mostAttempts is what the five bits of mac80211's count can hold.
	mostAttempts = 31
	mostRTSBytes = 65535
)

// onWiFi makes a row's Set out of a method of [WiFiDevice].
func onWiFi[T comparable](set func(WiFiDevice, T) error) func(*Tuner, T) error {
	return func(t *Tuner, wanted T) error {
		device, has := t.device.(WiFiDevice)
		if !has {
			return errors.New("this radio has no such setting")
		}
		return set(device, wanted)
	}
}

func pointedAt[T comparable](pointer *T) (found T, isKnown bool) {
	if pointer == nil {
		return found, false
	}
	return *pointer, true
}

// NeedsWiFi reports whether there are values that only a [WiFiDevice] takes.
func (v Values) NeedsWiFi() bool {
	wifiRows := []Row{Standard, Width, Streams, Aggregation, AutoRate, MCS, RTS, Retries}
	for row := range v.all {
		if slices.Contains(wifiRows, row) {
			return true
		}
	}
	return false
}

// Radio returns the values in the form that a device knows.
func (v Values) Radio() radio.Settings {
	return radio.Settings{
		Country:     Country.Of(v),
		Channel:     Channel.Of(v),
		Rate:        Rate.Of(v),
		Power:       Power.Pointer(v),
		AutoPower:   AutoPower.Of(v),
		Window:      ContentionWindow.Of(v),
		Standard:    Standard.Of(v),
		Width:       Width.Of(v),
		Streams:     Streams.Of(v),
		Aggregation: Aggregation.Pointer(v),
		MCS:         MCS.Pointer(v),
		AutoRate:    AutoRate.Of(v),
		RTS:         RTS.Pointer(v),
		Retries:     Retries.Of(v),
	}
}

var (
	standardName = regexp.MustCompile(`^\s*(` + quantity.AnyCase("legacy") + `|((802\.)?11)?([aAgGnN]|[aA][cC]))\s*$`)
	widthName    = regexp.MustCompile(`^\s*(20|40|80|160)\s*(` + quantity.AnyCase("mhz") + `)?\s*$`)
	mcsName      = regexp.MustCompile(`^\s*` + quantity.AnyCase("mcs") + `[-_ ]?(\d)\s*$`)

	standardType = schema.Type[radio.Standard]{Parse: parseStandard, Shape: schema.Matching(standardName.String())}
	widthType    = schema.Type[radio.Width]{
		Parse: parseWidth,
		Shape: schema.AnyOf(schema.Matching(widthName.String()), schema.Numbers(20, 40, 80, 160)),
	}
	rtsSize = schema.Between(schema.Bytes, 1, mostRTSBytes)
)

func parseStandard(text string) (radio.Standard, error) {
	parts := standardName.FindStringSubmatch(text)
	if parts == nil {
		return "", fmt.Errorf("%.40q is no standard that airloop has: choose from legacy (802.11a/g), n and ac", text)
	}
	standard := radio.Standard(strings.ToLower(parts[len(parts)-1]))
	if standard != radio.HT && standard != radio.VHT {
		return radio.Legacy, nil
	}
	return standard, nil
}

func parseWidth(text string) (radio.Width, error) {
	parts := widthName.FindStringSubmatch(text)
	if parts == nil {
		return 0, fmt.Errorf("%.40q is no channel's width: use 20MHz, 40MHz, 80MHz or 160MHz", text)
	}
	megahertz, err := strconv.Atoi(parts[1])
	return radio.Width(megahertz), err
}

func parseMCS(text string) (radio.MCS, error) {
	parts := mcsName.FindStringSubmatch(text)
	if parts == nil {
		return 0, fmt.Errorf("%.40q is not one of mcs0 to mcs9: for more streams, give the key streams", text)
	}
	index, err := strconv.Atoi(parts[len(parts)-1])
	return radio.MCS(index), err
}

func parseRTS(text string) (radio.RTSThreshold, error) {
	always, err := schema.Truth.Parse(text)
	switch {
	case err == nil && always:
		return radio.AlwaysRTS, nil
	case err == nil:
		return radio.NeverRTS, nil
	}
	size, err := rtsSize.Parse(text)
	if err != nil {
		return 0, fmt.Errorf("expected true, false or a size such as 500B: %w", err)
	}
	return radio.RTSThreshold(size), nil
}
