package protocol

import (
	"cmp"
	"time"

	"github.com/airloop/airloop/radio"
)

// A Report is what a node has counted.
type Report struct {
	versioned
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
	Radio  Settings           `json:"radio"`
	Survey radio.Survey       `json:"survey,omitzero"`
	Fault  string             `json:"fault,omitempty"` // what is wrong with the radio
	// Malformed is a running total of the messages and frames that it could not read.
	Malformed int64        `json:"malformed,omitempty"`
	Window    *Window      `json:"window,omitempty"` // nil outside a round
	Probes    *ProbeCounts `json:"probes,omitempty"`
}

// A Window is what was counted in one [Round].
type Window struct {
	Round  int           `json:"round"`
	Length time.Duration `json:"length_ns"`
	// Setting is the Seq of the command in force, or 0 if one came in mid-count.
	Setting uint64 `json:"setting"`
	Counts  Counts `json:"counts,omitempty"`
	// Signal is the mean strength of each sender that was heard.
	Signal map[string]radio.Power `json:"signal_dbm,omitempty"`
}

// Counts are kept for each flow, by name.
type Counts map[string]FlowCounts

// FlowCounts are one node's part in one flow.
type FlowCounts struct {
	Sent      int64 `json:"sent"`
	Delivered int64 `json:"delivered,omitempty"`
	Bytes     int64 `json:"delivered_bytes,omitempty"`
	Corrupt   int64 `json:"corrupt,omitempty"`
	// Sending is the time that the radio spent on a planned flow's frames, with their waits for the channel.
	Sending time.Duration `json:"sending_ns,omitempty"`
	// Lacking is the time in which the node had a use for more packets.
	Lacking time.Duration `json:"lacking_ns,omitempty"`
	// Completed is when a flow of fixed size had all arrived.
	Completed time.Duration         `json:"completed_ns,omitempty"`
	From      map[string]LinkCounts `json:"from,omitempty"`

	// At a source: payloads of the base layer or the only one, and datagrams that were too long.
	BaseOffered int64 `json:"base_offered,omitempty"`
	Oversized   int64 `json:"oversized,omitempty"`

	Prices *Prices      `json:"prices,omitempty"`
	Chunks *ChunkCounts `json:"chunks,omitempty"`

	// The rest are of a flow with routes. DelayP95 counts from measure_from.
	Base        int64                  `json:"base_delivered,omitempty"`
	Delay       time.Duration          `json:"delay_sum_ns,omitempty"`
	DelayP95    time.Duration          `json:"delay_p95_ns,omitempty"`
	MaxBacklog  float64                `json:"max_backlog,omitempty"`
	Unscheduled int64                  `json:"unscheduled,omitempty"` // slots for which the controller was late
	To          map[string]QueueCounts `json:"to,omitempty"`
}

// QueueCounts are of the packets for one neighbour: In = Sent + Dropped + Buffered.
type QueueCounts struct {
	In       int64    `json:"in"`
	Sent     int64    `json:"sent"`
	Dropped  int64    `json:"dropped"`
	Buffered int      `json:"buffered"`
	Backlog  *float64 `json:"backlog,omitempty"` // the policy's counter; nil while there is no queue
	Capacity float64  `json:"capacity_pps,omitempty"`
	Price    *float64 `json:"price,omitempty"` // of one of the flow's packets
}

// Prices are those of a packet, as they stand.
type Prices struct {
	// At a source: what it pays, and the rate with which it answers.
	Route   *float64 `json:"route,omitempty"`
	Allowed *float64 `json:"allowed_pps,omitempty"`
	// Node is by destination, with back-pressure.
	Node map[string]float64 `json:"node,omitempty"`
}

// LinkCounts are the packets from one sender.
type LinkCounts struct {
	Received   int64 `json:"received"`
	Innovative int64 `json:"innovative"`
}

// Since returns what was counted after an earlier total, less the silent senders
// and whatever is not a running total.
func (c Counts) Since(earlier Counts) Counts {
	change := make(Counts, len(c))
	for name, now := range c {
		then := earlier[name]
		flow := FlowCounts{
			Sent:        now.Sent - then.Sent,
			Delivered:   now.Delivered - then.Delivered,
			Corrupt:     now.Corrupt - then.Corrupt,
			Sending:     now.Sending - then.Sending,
			Lacking:     now.Lacking - then.Lacking,
			From:        make(map[string]LinkCounts, min(len(now.From), 64)),
			Bytes:       now.Bytes - then.Bytes,
			BaseOffered: now.BaseOffered - then.BaseOffered,
			Oversized:   now.Oversized - then.Oversized,
			Base:        now.Base - then.Base,
			Delay:       now.Delay - then.Delay,
			Unscheduled: now.Unscheduled - then.Unscheduled,
		}
		if now.Chunks != nil {
			flow.Chunks = &ChunkCounts{Hops: now.Chunks.Hops - cmp.Or(then.Chunks, new(ChunkCounts)).Hops}
		}
		for sender, link := range now.From {
			if before := then.From[sender]; link != before {
				flow.From[sender] = LinkCounts{link.Received - before.Received, link.Innovative - before.Innovative}
			}
		}
		change[name] = flow
	}
	return change
}

// Negative reports whether any count is below zero, as when totals have gone backwards.
func (c Counts) Negative() bool {
	for _, flow := range c {
		if min(flow.Sent, flow.Delivered, flow.Corrupt) < 0 {
			return true
		}
		for _, link := range flow.From {
			if min(link.Received, link.Innovative) < 0 {
				return true
			}
		}
	}
	return false
}
