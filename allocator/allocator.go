// Package allocator chooses the radios' settings. [NewBroyden] gives the worst receiver of a
// coded multicast as much as it can (Su, dissertation, Rutgers 2016, chapter 2).
// A policy of your own may serve any traffic.
//
// It is plain mathematics. A [Policy] is shown what the nodes counted in one
// round, and answers with the settings for the next. It knows no positions or
// gains, and so behaves alike on emulated and real radios.
package allocator

import (
	"time"

	"github.com/airloop/airloop/radio"
)

// A Policy is called once a round, from one goroutine. An error ends the run.
type Policy interface {
	Decide(*Observation) (Decision, error)
}

// A Finisher is a [Policy] that is told when the run ends, for whatever reason.
type Finisher interface {
	// Finish is called once, and never while Decide runs. It is shown the last round that was
	// complete. An error fails the run.
	Finish(*Observation) error
}

// An Observation is one round, throughout which no setting changed. A node is
// known by its index in Nodes, which stays the same for the whole run.
type Observation struct {
	Elapsed time.Duration // since the start of the run
	Nodes   []Node
	Flows   []Flow // the coded ones that ran throughout

	// Traffic has every flow and app, and Links every pair of nodes of which something is known.
	Traffic   []Traffic   `json:",omitempty"`
	Links     []RadioLink `json:",omitempty"`
	Objective Objective   `json:",omitempty"`
	// Last says that the run has ended.
	Last bool `json:",omitempty"`
}

// A Node is a radio, and what it heard.
type Node struct {
	Name string
	// Counted is how long the node counted. It is 0 if its report did not come:
	// its counts are then unknown, not zero.
	Counted time.Duration
	// Gone says that the node has been silent for several rounds.
	Gone bool
	// Power was read back from the radio, and may differ from what was asked. Where
	// a driver reports none it is the last that was accepted, or nil.
	Power *radio.Power
	// PowerRange holds whole dBm. It is nil if the power is not to be changed.
	PowerRange *radio.PowerRange
	// PowerResponse is the share of a change of power that reaches the air, if the radio has been calibrated.
	PowerResponse *float64 `json:",omitempty"`
	// Backoff is the mean wait before a frame, or 0 if it is not known. It may be
	// set from MinBackoff to MaxBackoff, which are 0 if it is not to be changed.
	Backoff, MinBackoff, MaxBackoff time.Duration
	// Rate is its fixed bit rate, or 0 if it is not known. It may be set to any of Rates,
	// which is nil if it is not to be changed. With 802.11n or ac, each stands for an MCS.
	Rate    radio.BitRate   `json:",omitempty"`
	Rates   []radio.BitRate `json:",omitempty"`
	Signals []Signal

	// Radio is all that was read back from it.
	Radio radio.Settings `json:",omitzero"`
	// Windows and Channels are those that it may be set to, or nil.
	Windows  []int           `json:",omitempty"`
	Channels []radio.Channel `json:",omitempty"`
	// Cell is the first of the nodes with which it must share a channel, which may be itself.
	Cell int `json:",omitempty"`
	// OutOfNetwork says that it is a station without an access point, or an access point that is not up.
	OutOfNetwork bool `json:",omitempty"`
}

// A Signal is the mean strength at which a sender was heard.
type Signal struct {
	From     int
	Strength radio.Power
}

// A Flow is one multicast.
type Flow struct {
	Name      string
	Source    int
	Receivers []int
	// Ceiling is the most packets a second that any settings could deliver.
	Ceiling float64
	Counts  []Counts // for each node
}

// Counts are one node's part in one flow.
type Counts struct {
	Sent int64
	// Lacking is the time in which a receiver had a use for more packets.
	Lacking time.Duration
	Links   []Link // those on which something was heard
}

// A Link is what came from one sender.
type Link struct {
	From       int
	Received   int64
	Innovative int64 // c in Su (2.30)
}

// A Decision lists the nodes to set. The others stay as they are.
type Decision struct {
	Settings []Setting
	// Probe has nodes with nothing to send do so anyway, so that the next round
	// measures every link.
	Probe bool
	// Interval, if longer than the experiment's, is the length of the next round.
	Interval time.Duration
	// Notes are shown to the user, and kept in the summary.
	Notes []string
	// Metrics are the policy's own, and are recorded with the run's.
	Metrics []Metric `json:",omitempty"`
}

// A Metric is one value of a policy's own.
type Metric struct {
	// Name has letters, digits and underscores. It is recorded with "policy_" in front.
	Name  string
	Node  string // its name, or empty for a value of the whole network
	Value float64
}

// A Setting is for one node.
type Setting struct {
	Node    int
	Power   *radio.Power  // nil leaves it
	Backoff time.Duration // 0 leaves it
	Rate    radio.BitRate // 0 leaves it
	// Window takes the place of Backoff. With 0, it and Channel stay as they are.
	Window  int           `json:",omitempty"`
	Channel radio.Channel `json:",omitempty"`
}
