package protocol

import (
	"encoding/json"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

// A Report is what a node has counted.
type Report struct {
	Versioned
	Run      string `json:"run"`
	Instance string `json:"instance,omitempty"`
	// Joined is the Seq of the Join from which Total counts.
	Joined uint64 `json:"joined"`
	// Elapsed is the time of Total in the run, by the node's own clock.
	Elapsed time.Duration `json:"elapsed_ns"`
	// Shared is its estimate of the controller's clock, which it uses for delays.
	Shared time.Duration      `json:"shared_ns"`
	Total  Counts             `json:"total"`
	Links  map[string]LinkUse `json:"links,omitempty"` // by neighbour
	Radio  setting.Values     `json:"radio"`
	Survey radio.Survey       `json:"survey,omitzero"`
	Fault  string             `json:"fault,omitempty"` // what is wrong with the radio
	// Membership is nil for a radio without a network.
	Membership *radio.Membership `json:"membership,omitempty"`
	// MembershipAt is the time in the run at which that was read. On real hardware it is about one report earlier.
	MembershipAt time.Duration `json:"membership_at_ns,omitempty"`
	// Air is by neighbour. Broadcasts go by the node's own name.
	Air map[string]AirCounts `json:"air,omitempty"`
	// Stage is from an emulator. The agent passes it on unread.
	Stage json.RawMessage `json:"stage,omitempty"`
	// Malformed is a running total of the messages and frames that it could not read.
	Malformed   int64        `json:"malformed,omitempty"`
	RoundCounts *RoundCounts `json:"window,omitempty"` // nil outside a round
	Probes      *ProbeCounts `json:"probes,omitempty"`
	Rates       *RateCounts  `json:"rates,omitempty"` // only in the last
	// Delays has the 1st to the 100th percentile for each flow that ends here. It is only in the last, if the [Join] asks.
	Delays map[string][]time.Duration `json:"delays_ns,omitempty"`

	// A transport's own totals are in the message as it came, or in own if it was never encoded.
	message encoded
	own     map[string]OwnCounts // by flow
}

func (r *Report) complete(message encoded) error {
	r.message = message
	return nil
}

// OwnTotals reads the fields that a transport has added to a decoded report's totals, by flow.
// They are read apart from the rest, so that a run pays only for the transports that it uses.
func OwnTotals[T any](r *Report) (map[string]T, error) {
	if r.message.text == nil {
		totals := make(map[string]T, len(r.Total))
		for flow := range r.Total {
			totals[flow], _ = r.own[flow].(T)
		}
		return totals, nil
	}
	var own struct {
		Total map[string]T `json:"total"`
	}
	err := r.message.unmarshal(r.message.text, &own)
	return own.Total, err
}

// LinkUse says how busy the hop to one neighbour is, with all the flows that share its queue.
type LinkUse struct {
	Busy   time.Duration `json:"busy_ns"` // in all
	Queued int           `json:"queued_packets"`
}

// RoundCounts are what a node counted in one [Round].
type RoundCounts struct {
	Round  int           `json:"round"`
	Length time.Duration `json:"length_ns"`
	// Setting is the Seq of the command in force, or 0 if one came in mid-count.
	Setting uint64 `json:"setting"`
	Counts  Counts `json:"counts,omitempty"`
	// Signal is the mean strength of each sender that was heard.
	Signal BySender[radio.Power] `json:"signal_dbm,omitempty"`
	// Bids are for the next timetable.
	Bids []Bid `json:"bids,omitempty"`
}
