// Package setting is the table of a radio's settings. The experiment file and its schema,
// the messages, the agent's tuner, pins, metrics and the summary all work from it.
//
// To add a setting, add a row here and give it to the radios: declare an interface beside the
// row, and implement that in package emulator and in package nl80211.
package setting

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// Table lists the settings in the order in which they are applied. Country and channel come
// first, since they move the limits of the rest.
var Table = []Row{
	Country, Channel,
	Standard, Width, Streams, Aggregation,
	AutoRate, MCS, Rate, RTS, Retries,
	AutoPower, Power,
	ContentionWindow, Backoff, Pacing,
}

// Country decides the channels and the powers that are allowed.
var Country = &Setting[string]{
	Names: Names{Key: "country", Message: "country", Summary: "country"},
	Doc:   "The regulatory domain, as a two-letter code such as US or GR.",
	Type:  countryType,
	Set:   func(t *Tuner, code string) error { return t.device.SetCountry(code) },
	Read:  func(t *Tuner) (string, bool) { return known(t.read.Country) },
	Explain: func(t *Tuner, asked string) (applied, note string) {
		if t.read.Country != asked {
			note = t.device.Capabilities().NoCountry
		}
		return shown(known(t.read.Country)), note
	},
}

// Channel is a 20 MHz channel's number.
var Channel = &Setting[radio.Channel]{
	Names:  Names{Key: "channel", Message: "channel", Summary: "channel"},
	Doc:    "A 20 MHz channel: 1 to 14, or 36, 40, 44 and so on.",
	Type:   channelType,
	Set:    func(t *Tuner, channel radio.Channel) error { return t.device.SetChannel(channel) },
	Read:   func(t *Tuner) (radio.Channel, bool) { return known(t.read.Channel) },
	Record: &Recording{Metric: metric.Metric{Name: "channel_number", Title: "channel"}},
}

// Rate is the bit rate of the frames that name none of their own.
var Rate = &Setting[radio.BitRate]{
	Names: Names{Key: "rate", Message: "rate_bps", Summary: "rate_bps"},
	Doc:   "An 802.11a/g bit rate from 6Mbps to 54Mbps, mcs0 to mcs9 with 802.11n or ac, or auto for rate control.",
	Type:  bitRateType,
	Set:   func(t *Tuner, rate radio.BitRate) error { return t.device.SetRate(rate) },
	Read:  func(t *Tuner) (radio.BitRate, bool) { return known(t.read.Rate) },
	Explain: func(t *Tuner, _ radio.BitRate) (applied, note string) {
		return shown(known(t.read.Rate)), t.device.Capabilities().NoRate
	},
	Record: &Recording{Metric: metric.Metric{Name: "rate_bps", Title: "bit rate"}},
}

// AutoPower leaves the transmit power to the driver.
var AutoPower = &Setting[bool]{
	Names:   Names{Key: "power", Word: "auto", Message: "auto_power"},
	Default: new(true),
	Type:    schema.Type[bool]{Parse: func(string) (bool, error) { return true, nil }},
	Lacks:   func(can radio.Capabilities) string { return can.NoPower },
	Set:     func(t *Tuner, _ bool) error { return t.device.SetAutoPower() },
	Read:    func(t *Tuner) (bool, bool) { return known(t.read.AutoPower) },
	Explain: func(t *Tuner, _ bool) (string, string) { return t.explainPower(nil) },
}

// Power is the transmit power.
var Power = &Setting[radio.Power]{
	Names:     Names{Key: "power", Message: "power_dbm", Summary: "power_dbm"},
	Doc:       "The transmit power, such as 13dBm or 20mW, or auto to leave it to the driver.",
	ZeroIsSet: true,
	Type:      schema.Between(schema.Power, -30, 50),
	Plausible: PlausiblePower,
	Lacks:     func(can radio.Capabilities) string { return can.NoPower },
	Set:       (*Tuner).setPower,
	Read:      (*Tuner).readPower,
	Explain:   func(t *Tuner, asked radio.Power) (string, string) { return t.explainPower(&asked) },
	Record:    &Recording{Metric: metric.Metric{Name: "power_dbm", Title: "transmit power"}, Always: true},
}

// ContentionWindow is the most slots for which a radio backs off before a frame's first attempt.
var ContentionWindow = &Setting[int]{
	Names:   Names{Key: "cw", Group: "backoff", Message: "cw", Summary: "cw"},
	Doc:     "The contention window in slots: 1, 3, 7, 15 and so on up to 1023.",
	Type:    windowType,
	Lacks:   lacksWindow,
	Set:     (*Tuner).setWindow,
	Read:    func(t *Tuner) (int, bool) { return known(t.read.Window) },
	Explain: (*Tuner).explainWindow,
	Record:  &Recording{Metric: metric.Metric{Name: "cw_slots", Title: "contention window"}},
}

// Backoff is the mean wait before a frame: the window's, and then the pacing.
var Backoff = &Setting[time.Duration]{
	Names:     Names{Key: "backoff", Message: "backoff_ns", Summary: "backoff_s"},
	Doc:       "The mean wait before a frame. The agent paces frames where the window cannot give it.",
	Default:   new(mac.MeanBackoff(mac.DefaultWindow, mac.Slot)),
	Type:      schema.Between(schema.Duration, time.Microsecond, time.Second),
	Plausible: PlausibleTime,
	Set:       (*Tuner).setBackoff,
	Read:      (*Tuner).readBackoff,
	Explain:   (*Tuner).explainBackoff,
	Record:    &Recording{Metric: metric.Metric{Name: "backoff_s", Title: "mean backoff"}},
}

// Pacing is the part of the backoff that the agent adds. It is only read back.
var Pacing = &Setting[time.Duration]{
	Names:     Names{Message: "pacing_ns"},
	Plausible: PlausibleTime,
	Read:      func(t *Tuner) (time.Duration, bool) { return known(t.pacing) },
}
