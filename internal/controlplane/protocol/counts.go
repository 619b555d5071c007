package protocol

import (
	"time"

	"github.com/airloop/airloop/internal/text/jsonobject"
)

// Counts are kept for each flow, by name.
type Counts map[string]FlowCounts

// FlowCounts are one node's part in one flow.
type FlowCounts struct {
	Sent int64 `json:"sent"`
	// Sending is the time that the radio spent on the frames of a flow that takes turns,
	// with their waits for the channel.
	Sending time.Duration        `json:"sending_ns,omitempty"`
	From    BySender[LinkCounts] `json:"from,omitempty"`
	// To is keyed by the name of the neighbour for which a queue is kept.
	To map[string]QueueCounts `json:"to,omitempty"`
	// Carried counts the packets for each next hop, by its index, of a flow whose nodes choose that themselves.
	Carried map[int]int64 `json:"carried,omitempty"`
	SourceCounts
	ReceiverCounts

	// Own stand beside the other fields. They are nil in a decoded message: see [OwnTotals].
	Own OwnCounts `json:"-"`
}

// OwnCounts are a struct of what only one transport counts.
type OwnCounts interface {
	// Since returns the running totals among them, less earlier ones. Both may be nil.
	Since(earlier OwnCounts) OwnCounts
}

// SourceCounts are counted at a flow's source, and are 0 at any other node.
type SourceCounts struct {
	// BaseOffered are the payloads of the base layer, or of the only one.
	BaseOffered int64 `json:"base_offered,omitempty"`
	// Oversized are the datagrams that were too long.
	Oversized int64 `json:"oversized,omitempty"`
}

// ReceiverCounts are counted at a flow's receivers, and are 0 at any other node.
type ReceiverCounts struct {
	Delivered int64 `json:"delivered,omitempty"`
	Bytes     int64 `json:"delivered_bytes,omitempty"`
	Base      int64 `json:"base_delivered,omitempty"`
	Corrupt   int64 `json:"corrupt,omitempty"`
	// Lacking is the time in which the node had a use for more packets.
	Lacking time.Duration `json:"lacking_ns,omitempty"`
	// Completed is when a flow of fixed size had all arrived.
	Completed time.Duration `json:"completed_ns,omitempty"`
	// Delay is the sum over the packets, where they are timed. DelayP95 counts from measure_from.
	Delay    time.Duration `json:"delay_sum_ns,omitempty"`
	DelayP95 time.Duration `json:"delay_p95_ns,omitempty"`
}

// LinkCounts are the packets from one sender.
type LinkCounts struct {
	Received   int64 `json:"received"`
	Innovative int64 `json:"innovative"`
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

type plainFlowCounts FlowCounts

// MarshalJSON puts the transport's own counts beside the other fields.
func (c FlowCounts) MarshalJSON() ([]byte, error) { return jsonobject.Join(plainFlowCounts(c), c.Own) }

// Since returns what was counted after an earlier total, less the silent senders
// and whatever is not a running total.
func (c Counts) Since(earlier Counts) Counts {
	change := make(Counts, len(c))
	for name, now := range c {
		change[name] = now.since(earlier[name])
	}
	return change
}

func (c FlowCounts) since(earlier FlowCounts) FlowCounts {
	change := FlowCounts{
		Sent:    c.Sent - earlier.Sent,
		Sending: c.Sending - earlier.Sending,
		From:    linksSince(c.From, earlier.From),
		SourceCounts: SourceCounts{
			BaseOffered: c.BaseOffered - earlier.BaseOffered,
			Oversized:   c.Oversized - earlier.Oversized,
		},
		ReceiverCounts: ReceiverCounts{
			Delivered: c.Delivered - earlier.Delivered,
			Bytes:     c.Bytes - earlier.Bytes,
			Base:      c.Base - earlier.Base,
			Corrupt:   c.Corrupt - earlier.Corrupt,
			Lacking:   c.Lacking - earlier.Lacking,
			Delay:     c.Delay - earlier.Delay,
		},
	}
	if c.Own != nil {
		change.Own = c.Own.Since(earlier.Own)
	}
	return change
}

func linksSince(now, earlier BySender[LinkCounts]) BySender[LinkCounts] {
	// Most of a dense network's senders are silent in any one round.
	const usualSenders = 128
	change := make(BySender[LinkCounts], 0, min(len(now), usualSenders))
	for sender, link := range now.All() {
		before, _ := earlier.Next(sender)
		if link == before {
			continue
		}
		link.Received -= before.Received
		link.Innovative -= before.Innovative
		change = append(change, FromSender[LinkCounts]{Sender: sender, Value: link})
	}
	return change
}

// Negative reports whether any count is below zero, as when totals have gone backwards.
func (c Counts) Negative() bool {
	for _, flow := range c {
		if min(flow.Sent, flow.Delivered, flow.Corrupt) < 0 {
			return true
		}
		for _, link := range flow.From.All() {
			if min(link.Received, link.Innovative) < 0 {
				return true
			}
		}
	}
	return false
}
