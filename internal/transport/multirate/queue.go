package multirate

import (
	"math"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
	"github.com/airloop/airloop/mac/mmu"
	"github.com/airloop/airloop/radio"
)

// A queue is kept without a packet for idleAfter, or for idleSlots if that is longer.
const (
	idleAfter = 10 * time.Second
	idleSlots = 10
)

type packet struct {
	body   []byte
	shared bool // other queues hold the same body, so it must not be recycled
	queued time.Duration
	// arrival orders the packets of a node, many of which come at one time when its radio aggregates.
	arrival uint64
}

// A child is one of the flow's hops from this node.
type child struct {
	owner     *endpoint
	to        int
	receivers int
	port      transport.Port
	rate      radio.BitRate
	expected  float64          // packets a second
	gauge     *transport.Gauge // nil on a wire
	queue     *queue           // nil while idle
	counts    protocol.QueueCounts

	// share is its link's part of the time. If that is not all, a cycle's turns carry perTurn packets.
	share   float64
	perTurn float64
	bidding bidding
}

func (c *child) buffered() int {
	if c.queue == nil {
		return 0
	}
	return c.queue.packets.Len()
}

func (c *child) capacity() float64 {
	if c.gauge != nil {
		return c.gauge.Capacity(c.owner.Flow.BodySize(), c.expected)
	}
	return c.owner.Wire(c.port).Capacity.PerSecond(c.owner.Flow.PacketSize)
}

// A queue is the policy's counters and the real packets beside them.
type queue struct {
	*child
	mmu.Queue
	packets         mmu.Buffer[packet]
	served, arrived float64 // in this slot
	lastArrival     time.Duration
}

func (c *child) push(p packet, layer int) {
	e := c.owner
	if c.queue == nil {
		c.queue = c.newQueue()
	}
	q := c.queue
	c.counts.In++
	q.lastArrival = p.queued
	q.arrived++
	// The policy's bounds assume no more in a slot, and a real program may send more.
	// A relay among radios that take turns gets a whole turn's packets at once.
	isRelayedInTurns := e.Sources == nil && e.Flow.Access != spec.Contends
	if q.arrived <= e.DropBatch || e.engine.LongBuffers || isRelayedInTurns {
		q.Backlog++
	}
	if e.engine.FIFO {
		q.packets.Push(p, 0)
		e.engine.trim(c.port, e.Buffer)
	} else {
		q.packets.Push(p, layer)
		if !e.engine.LongBuffers && q.packets.Len() > e.Buffer {
			q.discard(1, 0)
		}
	}
	e.Wake(c.port)
}

func (c *child) newQueue() *queue {
	q := &queue{child: c, Queue: mmu.NewQueue(c.owner.Params)}
	if !c.owner.engine.LongBuffers {
		// Counters cost nothing, so they start where they would otherwise
		// have to climb to before a packet could move.
		q.Backlog = c.owner.Threshold()
	}
	return q
}

func (q *queue) idle(now time.Duration) bool {
	return q.packets.Len() == 0 && now-q.lastArrival > max(idleAfter, idleSlots*q.owner.engine.Slot)
}

func (q *queue) state() schedule.QueueState {
	state := schedule.QueueState{
		QueueID:   schedule.QueueID{Flow: q.owner.Index, To: q.to},
		Backlog:   q.Backlog,
		Capacity:  q.capacity(),
		Wired:     q.port != transport.Air,
		Receivers: q.receivers,
	}
	if state.Wired {
		state.Loss = q.owner.Wire(q.port).Loss
	}
	return state
}

func (q *queue) pop(chosen bool) packet {
	if chosen {
		q.served++
		q.Backlog = max(0, q.Backlog-1)
	}
	q.counts.Sent++
	q.bidding.fewest = min(q.bidding.fewest, q.packets.Len()-1)
	return q.packets.Pop()
}

// discard drops up to count packets, from the highest layer down to lowestLayer.
func (q *queue) discard(count, lowestLayer int) {
	for range count {
		if _, dropped := q.packets.Drop(lowestLayer); !dropped {
			return
		}
		q.counts.Dropped++
	}
}

// endSlot makes the policy's drops, and has the real buffer follow.
func (q *queue) endSlot(now time.Duration) {
	e := q.owner
	q.served = 0
	q.arrived = 0
	if e.engine.FIFO {
		return
	}
	e.maxBacklog = max(e.maxBacklog, q.Backlog)
	dropped := q.Drop(e.Params)
	q.bidding.dropped += dropped
	if e.engine.LongBuffers {
		q.discard(q.packets.Len()-int(math.Ceil(q.Backlog)), 0)
		return
	}
	// A base layer waits for its turn however long; only a full buffer loses it.
	enhancement := min(1, max(0, len(e.Flow.Layers)-1))
	// What is kept back fills the queue's next turn.
	kept := int(max(e.Burst, turnsKept*q.perTurn))
	q.discard(min(int(dropped), q.packets.Len()-kept), enhancement)
	stale := func(p packet) bool { return now-p.queued > e.engine.MaxWait }
	for {
		_, found := q.packets.DropIf(enhancement, stale)
		if !found {
			return
		}
		q.counts.Dropped++
	}
}

// remove counts whatever is left as dropped.
func (q *queue) remove() {
	q.discard(q.packets.Len(), 0)
	q.owner.engine.forget(q)
	q.child.queue = nil
}
