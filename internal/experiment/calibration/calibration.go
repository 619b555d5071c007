// Package calibration is what a radio really does, as its neighbours see it. [Judge] turns the
// counts of the controller's probes into figures, and into verdicts in plain words.
package calibration

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/policy/response"
	"github.com/airloop/airloop/radio"
)

// A Radio is one node's calibration. What could not be measured is left out.
type Radio struct {
	Card
	Measured time.Time `json:"measured,omitzero"`
	Run      string    `json:"run,omitempty"`

	// Faults are the ways in which it does not do as it is told. Notes say what could not be measured, and why.
	Faults []Fault  `json:"faults,omitempty"`
	Notes  []string `json:"notes,omitempty"`

	// Hears and HeardBy count nodes. Listeners are the nodes that hear it best.
	Hears     int        `json:"hears"`
	HeardBy   int        `json:"heard_by"`
	Listeners []Listener `json:"listeners,omitempty"`
	// BroadcastWait is how long a broadcast was usually held back.
	BroadcastWait *float64 `json:"broadcast_wait_s,omitempty"`

	// PowerResponse is the share of a change of power that reaches the air.
	PowerResponse *float64     `json:"power_response,omitempty"`
	PowerCurve    []PowerPoint `json:"power_curve,omitempty"`
	// PowerShortfall is how much less than its neighbours it sends at its highest power, if that power is at fault.
	PowerShortfall *float64 `json:"power_shortfall_db,omitempty"`
	// LeastPower is set if the radio sends more at some setting below this.
	LeastPower *radio.Power `json:"least_power_dbm,omitempty"`

	Rates []RatePoint `json:"rates,omitempty"`
	// FixedRate is that of all its frames, if it obeys no other.
	FixedRate radio.BitRate `json:"fixed_rate_bps,omitempty"`

	// WindowResponse is the share of a change of the contention window that reaches the air.
	WindowResponse *float64      `json:"window_response,omitempty"`
	Windows        []WindowPoint `json:"windows,omitempty"`

	// MostFrames is how many frames of [FloodBytes] it sent in a second, and AirLimit how many the air would have carried.
	MostFrames *float64 `json:"max_frames_pps,omitempty"`
	AirLimit   *float64 `json:"air_limit_pps,omitempty"`
}

// A Card is a radio as its agent describes it.
type Card struct {
	Host       string        `json:"host,omitempty"` // if its agent has another name than the node
	Name       string        `json:"radio,omitempty"`
	Address    radio.Address `json:"address,omitzero"`
	Driver     string        `json:"driver,omitempty"`
	Unverified bool          `json:"unverified,omitempty"`
	Setup      string        `json:"setup,omitempty"`
	Kernel     string        `json:"kernel,omitempty"`
	Software   string        `json:"software,omitempty"`
	World      string        `json:"world,omitempty"`
	Channel    radio.Channel `json:"channel,omitempty"`
	Country    string        `json:"country,omitempty"`

	// These say why the agent does not set something.
	NoPower  string `json:"no_power,omitempty"`
	NoRate   string `json:"no_rate,omitempty"`
	NoWindow string `json:"no_cw,omitempty"`
}

// SameAs reports whether what was measured of one card holds for the other. Some drivers behave differently in each band.
func (c Card) SameAs(other Card) bool {
	const last2GHzChannel = 14
	knownChannels := c.Channel != 0 && other.Channel != 0
	if knownChannels && c.World == "" && (c.Channel > last2GHzChannel) != (other.Channel > last2GHzChannel) {
		return false
	}
	return c.Address == other.Address && c.Driver == other.Driver && c.Setup == other.Setup &&
		c.Kernel == other.Kernel && c.World == other.World
}

// A Listener is a node that heard the radio at its highest power and its lowest bit rate.
type Listener struct {
	Node     string       `json:"node"`
	Delivery float64      `json:"delivery"`
	Signal   *radio.Power `json:"signal_dbm,omitempty"`
}

// A PowerPoint is the signal at one setting, relative to that at the highest.
type PowerPoint struct {
	Asked    radio.Power  `json:"asked_dbm"`
	ReadBack *radio.Power `json:"read_back_dbm,omitempty"`
	Change   float64      `json:"change_db"`
}

// A RatePoint is one bit rate. Heard is 0 if no neighbour could tell.
type RatePoint struct {
	Asked radio.BitRate `json:"asked_bps"`
	Heard radio.BitRate `json:"heard_bps,omitempty"`
}

// A WindowPoint is the mean time from one short frame to the next, with one contention window.
type WindowPoint struct {
	Asked    int     `json:"cw"`
	Gap      float64 `json:"gap_s"`
	Expected float64 `json:"expected_gap_s"`
}

// A Fault is one verdict.
type Fault struct {
	Kind Kind   `json:"kind"`
	Text string `json:"text"`
}

// A Kind names a fault for programs.
type Kind string

// The kinds.
const (
	Deaf           Kind = "deaf"
	Unheard        Kind = "unheard"
	OneWay         Kind = "one-way" // it is deaf or its neighbour is unheard, and no third node tells which
	HeldBroadcasts Kind = "held-broadcasts"
	NoSignal       Kind = "no-signal"
	SignalError    Kind = "signal-error"
	StuckPower     Kind = "stuck-power"
	WeakPower      Kind = "weak-power"
	FlatPower      Kind = "flat-power"
	ErraticPower   Kind = "erratic-power"
	IgnoredRate    Kind = "ignored-rate"
	IgnoredWindow  Kind = "ignored-window"
	ShortWindow    Kind = "short-window"
	LongWindow     Kind = "long-window"
)

// These kinds belong to one step of the measurement each.
var (
	powerFaults  = []Kind{StuckPower, WeakPower, FlatPower, ErraticPower}
	windowFaults = []Kind{IgnoredWindow, ShortWindow, LongWindow}
)

// Keeping returns the calibration with whatever it could not measure taken from an earlier one of the same card.
// A calibration that saw less must not make a known fault forgotten.
func (r Radio) Keeping(earlier *Radio) *Radio {
	keepFaults := func(kinds ...Kind) {
		for _, fault := range earlier.Faults {
			if slices.Contains(kinds, fault.Kind) && !r.Has(fault.Kind) {
				r.Faults = append(slices.Clip(r.Faults), fault)
			}
		}
	}
	if r.PowerCurve == nil {
		r.PowerResponse = earlier.PowerResponse
		r.PowerCurve = earlier.PowerCurve
		r.PowerShortfall = earlier.PowerShortfall
		r.LeastPower = earlier.LeastPower
		keepFaults(powerFaults...)
	}
	if !slices.ContainsFunc(r.Rates, func(point RatePoint) bool { return point.Heard != 0 }) {
		r.Rates = earlier.Rates
		r.FixedRate = earlier.FixedRate
		keepFaults(IgnoredRate)
	}
	if r.WindowResponse == nil {
		r.WindowResponse = earlier.WindowResponse
		r.Windows = earlier.Windows
		keepFaults(windowFaults...)
	}
	if r.BroadcastWait == nil {
		r.BroadcastWait = earlier.BroadcastWait
		keepFaults(HeldBroadcasts)
	}
	if r.Hears == 0 && r.HeardBy == 0 {
		keepFaults(Deaf, Unheard, OneWay, NoSignal, SignalError)
	}
	return &r
}

// Has reports whether the radio has a fault of some kind.
func (r *Radio) Has(kinds ...Kind) bool {
	return slices.ContainsFunc(r.Faults, func(f Fault) bool { return slices.Contains(kinds, f.Kind) })
}

// PowerFallsShort reports whether the radio's signal follows its PowerCurve rather than its setting.
func (r *Radio) PowerFallsShort() bool {
	return len(r.PowerCurve) > 0 && r.Has(powerFaults...)
}

// WindowShare returns the part of its contention window that the radio uses, if that is less than all.
func (r *Radio) WindowShare() (share float64, fallsShort bool) {
	if r.Has(ShortWindow) && r.WindowResponse != nil {
		return min(max(*r.WindowResponse, response.StuckShare), 1), true
	}
	return 0, r.Has(IgnoredWindow)
}
