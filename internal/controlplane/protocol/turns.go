package protocol

import (
	"time"

	"github.com/airloop/airloop/radio"
)

// An Ability is something that an agent can do, and the first release could not.
type Ability string

// TakesTurns says that an agent sends and counts [Probes], follows a [Timetable], and keeps to a flow's relays.
const TakesTurns Ability = "turns"

// OrdinaryWiFi says that an agent has access points and stations, and the settings of [setting.WiFiDevice].
const OrdinaryWiFi Ability = "wifi"

// ProbeFlow is the Flow in the [Header] of a probe.
const ProbeFlow = 0xffff

// Probes has some nodes send a burst each, one after the other, while all count what they hear.
type Probes struct {
	Number  int   `json:"number"`
	Senders []int `json:"senders"`
	// Start is by the controller's clock, and Slot the time that each sender has.
	Start time.Duration `json:"start_ns"`
	Slot  time.Duration `json:"slot_ns"`
	// A burst goes through Rates, Repeats times, with frames of FrameBytes. A rate of 0 is the radio's setting.
	Rates      []radio.BitRate `json:"rates_bps"`
	Repeats    int             `json:"repeats"`
	FrameBytes int             `json:"frame_bytes"`
	// Spacing, if set, is the time from each of a sender's frames to its next. The senders then
	// take turns frame by frame, and Repeats is 1.
	Spacing time.Duration `json:"spacing_ns,omitempty"`
	// Linger is how much longer the nodes listen, for frames that a radio has held back.
	Linger time.Duration `json:"linger_ns,omitempty"`
	// Timed asks for the time that each burst took.
	Timed bool `json:"timed,omitempty"`
	// MostHeard, if set, is how many senders each node reports: those that follow it in the run's order.
	// In a dense network each sender is then still reported by as many listeners.
	MostHeard int `json:"most_heard,omitempty"`
	// Again lists the nodes whose counts have not come, and that should repeat them.
	Again []int `json:"again,omitempty"`
}

// Due is when a sender should begin, or with Spacing when it should send the frame with an index.
func (p *Probes) Due(slot, frame int) time.Duration {
	return p.Start + time.Duration(slot)*p.Slot + time.Duration(frame)*p.Spacing
}

// End is when the nodes stop listening.
func (p *Probes) End() time.Duration { return p.Due(len(p.Senders), len(p.Rates)-1) + p.Linger }

// ProbeCounts are one node's part in some [Probes]. Each list of counts has one for each of their rates.
type ProbeCounts struct {
	Number int `json:"number"`
	// Late says that the order came after the probes had begun, so that nothing was counted.
	Late  bool          `json:"late,omitempty"`
	Sent  []int         `json:"sent,omitempty"`
	Power *radio.Power  `json:"power_dbm,omitempty"` // of what it sent
	Heard []HeardProbes `json:"heard,omitempty"`
	// Gone counts the frames for which the radio gave a receipt. With Timed, Span is from the first of those to the last.
	Gone int           `json:"gone,omitempty"`
	Span time.Duration `json:"span_ns,omitempty"`
}

// HeardProbes are those from one sender.
type HeardProbes struct {
	From     int          `json:"from"`
	Received []int        `json:"received"`
	Signal   *radio.Power `json:"signal_dbm,omitempty"` // the mean
	// Rate is the commonest at which frames came, of those for which the order named another, or none.
	Rate FramesAtRate `json:"rate,omitzero"`
	// Span, with Timed, is from the first frame to the last.
	Span time.Duration `json:"span_ns,omitempty"`
	// Wait, with Spacing, is how much later the median frame came than the most punctual one. It is in whole milliseconds.
	Wait time.Duration `json:"wait_ns,omitempty"`
}

// A Timetable says when each node may send for each flow that keeps to it. It repeats every
// Cycle, counted from 0 on the controller's clock, until another comes. So turns go on
// while the controller is late.
type Timetable struct {
	Number int           `json:"number"`
	Cycle  time.Duration `json:"cycle_ns"`
	Turns  []SendingTurn `json:"turns"`
	// Adjustments are made once, when the timetable comes.
	Adjustments []Adjustment `json:"adjustments,omitempty"`
}

// An Adjustment moves the counter behind a [Backlog], as if packets had come or gone.
type Adjustment struct {
	Node    int     `json:"node"`
	Flow    int     `json:"flow"`
	To      int     `json:"to"`
	Packets float64 `json:"packets"`
}

// A SendingTurn is one node's time for one flow, or for all that a [Bid] was for. There may be several in a cycle.
type SendingTurn struct {
	Node int `json:"node"`
	Flow int `json:"flow"`
	// To is the only neighbour that it may send to, if there is such a limit.
	To     *int          `json:"to,omitempty"`
	Start  time.Duration `json:"start_ns"`
	Length time.Duration `json:"length_ns"`
	// Feeds are the relays and receivers that its broadcasts are for.
	Feeds []int `json:"feeds,omitempty"`

	// The rest are of a coded flow. Frames is how many the node sends for each packet of a
	// generation, once it holds the share Hears of that generation.
	Frames float64 `json:"frames,omitempty"`
	Hears  float64 `json:"hears,omitempty"`
}

// MinProbeBytes holds a header, the probes' number in four bytes, and the index of a rate in one.
const MinProbeBytes = HeaderSize + 5
