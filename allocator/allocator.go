// Package allocator chooses the radios' settings so that the worst receiver of a
// coded multicast gets as much as it can (Su, dissertation, Rutgers 2016, chapter 2).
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

// An Observation is one round, throughout which no setting changed. A node is
// known by its index in Nodes, which stays the same for the whole run.
type Observation struct {
	Elapsed time.Duration // since the start of the run
	Nodes   []Node
	Flows   []Flow // those that ran throughout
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
	// Rate is the bit rate of its broadcasts, or 0 if it is not known. It may be set to
	// any of Rates, which is nil if it is not to be changed.
	Rate    radio.BitRate   `json:",omitempty"`
	Rates   []radio.BitRate `json:",omitempty"`
	Signals []Signal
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
}

// A Setting is for one node.
type Setting struct {
	Node    int
	Power   *radio.Power  // nil leaves it
	Backoff time.Duration // 0 leaves it
	Rate    radio.BitRate // 0 leaves it
}
