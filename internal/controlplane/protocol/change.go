package protocol

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/text/jsonobject"
	"github.com/airloop/airloop/radio"
)

// A Change is to the radio, or to the node's part in the experiment.
type Change struct {
	// Settings stand beside the other fields, under the names that their table gives.
	Settings setting.Values    `json:"-"`
	Down     *bool             `json:"down,omitempty"`
	Wires    []Wire            `json:"wires,omitempty"`  // as they are from now on
	Switches map[string]Switch `json:"turns,omitempty"`  // by flow or app
	Offers   map[string]Offer  `json:"offers,omitempty"` // by flow
	// Moved gives new wire addresses, by node.
	Moved map[int]string `json:"moved,omitempty"`
	// Routes replace the trees of the flows that they name.
	Routes Routes `json:"routes,omitempty"`
	// LinkRates replace the bit rates that were chosen for a radio with rate auto, by neighbour.
	LinkRates map[int]radio.BitRate `json:"link_rates_bps,omitempty"`
	Decide    *Decide               `json:"decide,omitempty"`
	// Stage is for an emulator. The agent hands it over unread.
	Stage json.RawMessage `json:"stage,omitempty"`
}

type plainChange Change

// MarshalJSON puts the settings beside the other fields.
func (c Change) MarshalJSON() ([]byte, error) { return jsonobject.Join(c.Settings, plainChange(c)) }

// UnmarshalJSON reads the settings from among the other fields.
func (c *Change) UnmarshalJSON(object []byte) error {
	if err := json.Unmarshal(object, (*plainChange)(c)); err != nil {
		return err
	}
	return c.Settings.UnmarshalJSON(object)
}

// Then returns what two changes come to, one after the other. It leaves out Decide,
// which is for one round alone.
func (c Change) Then(next Change) Change {
	both := Change{
		Settings:  c.Settings.Then(next.Settings),
		Down:      cmp.Or(next.Down, c.Down),
		Switches:  merged(c.Switches, next.Switches),
		Offers:    merged(c.Offers, next.Offers),
		Moved:     merged(c.Moved, next.Moved),
		Routes:    merged(c.Routes, next.Routes),
		Stage:     c.Stage,
		LinkRates: c.LinkRates,
	}
	if next.Stage != nil {
		both.Stage = next.Stage
	}
	if next.LinkRates != nil {
		both.LinkRates = next.LinkRates
	}
	for _, wire := range c.Wires {
		if !slices.ContainsFunc(next.Wires, func(later Wire) bool { return later.Between == wire.Between }) {
			both.Wires = append(both.Wires, wire)
		}
	}
	both.Wires = append(both.Wires, next.Wires...)
	return both
}

// merged changes neither map.
func merged[M ~map[K]V, K comparable, V any](first, next M) M {
	if next == nil {
		return first
	}
	both := M{}
	maps.Copy(both, first)
	maps.Copy(both, next)
	return both
}

// A Switch counts the times that a flow or an app has been started and stopped. An odd one is a start.
type Switch uint64

// On reports whether the last was a start.
func (s Switch) On() bool { return s%2 == 1 }

// Next returns the count after another start or stop.
func (s Switch) Next(on bool) Switch {
	if s.On() == on {
		return s + 2
	}
	return s + 1
}
