package multirate

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
	"github.com/airloop/airloop/mac/mmu"
)

// Where several radios send, the scheduler of the air gives each queue its turns, by the backlogs
// that the nodes bid. The node's own order then counts only while the scheduler leaves the radio alone.

const (
	// nominalCapacity, in packets a second, stands in for a link's where the policy does not weigh by it.
	nominalCapacity = 1000
	// turnsKept is how many turns' worth of real packets a queue keeps when the policy drops.
	turnsKept = 1.5
)

// A bidding is what a child has added up since the node last bid.
type bidding struct {
	loadMeter    transport.LoadMeter
	since        time.Duration
	arrived      int64 // in all, by then
	slots        int
	leads, rooms float64 // sums over the slots
	dropped      float64 // by the policy's counter
	fewest       int     // real packets
}

func (c *child) startBidding() {
	c.bidding = bidding{
		loadMeter: c.bidding.loadMeter,
		since:     c.owner.Elapsed(),
		arrived:   c.counts.In,
		fewest:    c.buffered(),
	}
}

// Follow implements [transport.Follower].
func (e *endpoint) Follow(timetable *protocol.Timetable) {
	for _, adjustment := range timetable.Adjustments {
		at := slices.IndexFunc(e.children, func(c *child) bool { return c.to == adjustment.To && c.queue != nil })
		if adjustment.Node != e.Self || adjustment.Flow != e.Index || at < 0 {
			continue
		}
		q := e.children[at].queue
		q.Backlog = max(0, min(q.Backlog+adjustment.Packets, max(q.Backlog, e.Threshold())))
	}
}

// inTurn reports whether the timetable lets the child be sent to now.
func (c *child) inTurn() bool { return c.port != transport.Air || c.owner.InTurn(c.owner.Index, c.to) }

// followTimetable is called in each slot.
func (c *child) followTimetable() {
	c.share = 1
	c.perTurn = 0
	if c.port != transport.Air {
		return
	}
	var cycle time.Duration
	c.share, cycle = c.owner.AirShare(c.owner.Index, c.to)
	if c.takesTurns() {
		c.perTurn = c.share * cycle.Seconds() * c.capacity()
	}
}

// takesTurns reports whether the child's link has only a part of the time.
func (c *child) takesTurns() bool { return c.share < 1 }

func (c *child) beyond() schedule.FlowLoad {
	return c.owner.engine.decider.LoadBeyond(schedule.QueueID{Flow: c.owner.Index, To: c.to})
}

// addLead notes the queue's differential backlog in this slot. It has none until the far end has told its own.
func (c *child) addLead() {
	known := c.owner.engine.decider.KnowsBeyond(schedule.QueueID{Flow: c.owner.Index, To: c.to})
	if c.queue == nil || !known && c.owner.Policy != mmu.MMT {
		return
	}
	c.bidding.slots++
	c.bidding.leads += float64(c.receivers)*c.queue.Backlog - c.beyond().Load
	c.bidding.rooms += c.owner.Threshold() - c.queue.Backlog
}

// Bids implements [transport.Bidder].
func (n *engine) Bids(flow int) (bids []protocol.Bid) {
	at := slices.IndexFunc(n.endpoints, func(e *endpoint) bool { return e.Index == flow })
	if at < 0 {
		return nil
	}
	for _, c := range n.endpoints[at].children {
		if c.port == transport.Air {
			bids = append(bids, c.bid())
		}
	}
	return bids
}

func (c *child) bid() protocol.Bid {
	e := c.owner
	bid := protocol.Bid{To: c.to, Peers: []int{c.to}}
	bid.Load = c.bidding.loadMeter.Measure(c.counts.In, c.buffered(), c.capacity(), e.Elapsed())
	switch {
	case !e.engine.FIFO:
		bid.Backlog = c.backlog()
	case bid.Load > 0:
		bid.Load += e.sourceBacklog()
		bid.Plain = []protocol.PlainUse{transport.PlainUse(e.Index, c.capacity())}
	}
	c.startBidding()
	return bid
}

// backlog is the queue's since the last bid.
func (c *child) backlog() *protocol.Backlog {
	e := c.owner
	b := &c.bidding
	backlog := &protocol.Backlog{
		Receivers: c.receivers,
		Capacity:  c.capacity(),
		Worth:     e.Unit / e.V,
		Standing:  float64(b.fewest),
		Stiffness: c.beyond().Stiffness,
	}
	if elapsed := e.Elapsed() - b.since; elapsed > 0 {
		backlog.Arriving = float64(c.counts.In-b.arrived) / elapsed.Seconds()
	}
	if e.Policy != mmu.MMUW {
		backlog.Worth *= nominalCapacity / backlog.Capacity
	}
	if slots := float64(b.slots); slots > 0 {
		backlog.Lead = b.leads / slots
		backlog.Room = b.rooms / slots
	}
	// A queue that drops is at the threshold, but for how it swings with each batch and each turn.
	if b.dropped > 0 && e.Sources != nil || backlog.Room < 0 {
		backlog.Lead += float64(c.receivers) * backlog.Room
		backlog.Room = 0
	}
	return backlog
}

// sourceBacklog is the load of what a source that always has more has not yet put in the queues.
func (e *endpoint) sourceBacklog() float64 {
	if e.isSaturated() && !e.Sources[0].Paused() {
		return 1
	}
	return 0
}
