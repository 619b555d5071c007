package radio

import "time"

// Settings are what a radio is asked for, or what was read back from it. A zero
// field is one that was not asked for, or is not known.
type Settings struct {
	Country   string  `json:"country,omitempty"` // ISO 3166 alpha-2
	Channel   Channel `json:"channel,omitempty"`
	Rate      BitRate `json:"rate_bps,omitempty"`
	Power     *Power  `json:"power_dbm,omitempty"`
	AutoPower bool    `json:"auto_power,omitempty"` // the driver chooses the power
	Window    int     `json:"cw,omitempty"`         // contention window in slots, 2^n-1
}

// Capabilities say what a radio can do on its present channel. Each No field
// is empty if the radio has that ability, and otherwise says why not.
type Capabilities struct {
	Name   string `json:"name"`
	Driver string `json:"driver,omitempty"`

	PowerRange *PowerRange   `json:"power_range,omitempty"` // nil if unknown
	MaxWindow  int           `json:"max_cw,omitempty"`
	Slot       time.Duration `json:"slot_ns,omitempty"`

	NoPower  string `json:"no_power,omitempty"`  // setting the transmit power
	NoWindow string `json:"no_cw,omitempty"`     // setting the contention window
	NoFrames string `json:"no_frames,omitempty"` // sending and receiving frames
}

// MaxFrame is the largest frame body that 802.11 carries, less the 8 bytes of
// its LLC header.
const MaxFrame = 2304 - 8
