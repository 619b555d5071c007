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

	Standard    Standard `json:"standard,omitempty"`
	Width       Width    `json:"width_mhz,omitempty"`
	Streams     int      `json:"streams,omitempty"`
	Aggregation *bool    `json:"aggregation,omitempty"`
	// MCS and AutoRate each take the place of Rate, for unicast frames.
	MCS      *MCS          `json:"mcs,omitempty"`
	AutoRate bool          `json:"auto_rate,omitempty"`
	RTS      *RTSThreshold `json:"rts_bytes,omitempty"`
	Retries  int           `json:"retries,omitempty"` // the attempts at a unicast frame, with the first
}

// Capabilities say what a radio can do on its present channel. Each No field
// is empty if the radio has that ability, and otherwise says why not.
type Capabilities struct {
	Name    string  `json:"name"`
	PHY     string  `json:"phy,omitempty"` // the kernel's other name for it
	Driver  string  `json:"driver,omitempty"`
	Address Address `json:"address,omitzero"`
	// Interface is the one through which a claimed radio sends.
	Interface string `json:"interface,omitempty"`
	Modes     []Mode `json:"modes,omitempty"`
	// Standards are those that it has beyond 802.11a/g.
	Standards []Support `json:"standards,omitempty"`
	// Channels are those that it may use in the country that it is set to, if that is known.
	Channels []Channel `json:"channels,omitempty"`

	PowerRange *PowerRange `json:"power_range,omitempty"` // nil if unknown
	// IdlePower is the power of a radio that is not claimed, where it is known.
	IdlePower *Power `json:"idle_power_dbm,omitempty"`
	// Capped says that the top of PowerRange was set by the node's operator.
	Capped    bool          `json:"capped,omitempty"`
	MinWindow int           `json:"min_cw,omitempty"` // where regulations set one
	MaxWindow int           `json:"max_cw,omitempty"`
	Slot      time.Duration `json:"slot_ns,omitempty"`
	MaxFrame  int           `json:"max_frame_bytes,omitempty"` // if less than [MaxFrame]
	Queue     int           `json:"queue,omitempty"`           // frames that it takes at once

	Unusable string `json:"unusable,omitempty"` // why it cannot be claimed at all
	NoPower  string `json:"no_power,omitempty"` // setting the transmit power
	NoWindow string `json:"no_cw,omitempty"`    // setting the contention window
	// NoFrameRate says why a broadcast goes at the radio's setting, whatever its own Rate.
	NoFrameRate string `json:"no_frame_rate,omitempty"`
	// NoRate says why frames go at a bit rate of the driver's choice. The radio then accepts any, and reads back none.
	NoRate string `json:"no_rate,omitempty"`
	// NoAccessPoint and NoStation say why one of its Modes cannot be used all the same, such as a missing program.
	NoAccessPoint string `json:"no_ap,omitempty"`
	NoStation     string `json:"no_station,omitempty"`
	// NoCountry says why the radio's rules are not simply those of the country that is asked for.
	NoCountry string `json:"no_country,omitempty"`
	// PowerDoubt says why a power that the radio accepts may not be the one that it sends.
	PowerDoubt string `json:"power_doubt,omitempty"`

	// Setup is how the radio is used for a run, in a word or two.
	Setup string `json:"setup,omitempty"`
	// Unverified says that nothing is known of the driver, so that all else here is only its own word.
	Unverified bool `json:"unverified,omitempty"`
}

// Is reports whether the radio goes by a name.
func (c Capabilities) Is(name string) bool { return name != "" && (name == c.Name || name == c.PHY) }

// MaxFrame is the largest frame body that 802.11 carries, less the 8 bytes of
// its LLC header.
const MaxFrame = 2304 - 8
