package multirate

import (
	"math"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/mac/mmu"
	"github.com/airloop/airloop/radio"
)

// idleAfter is how long a queue is kept without a packet.
const idleAfter = 10 * time.Second

// A packet's body is shared by all the queues that hold it.
type packet struct {
	body   []byte
	queued time.Duration
}

// A child is one of the flow's hops from this node.
type child struct {
	owner     *endpoint
	to        int
	receivers int
	port      transport.Port
	rate      radio.BitRate
	expected  float64          // packets a second
	link      *transport.Gauge // nil on a wire
	queue     *queue           // nil while idle
	counts    protocol.QueueCounts
}

func (c *child) capacity() float64 {
	if c.link != nil {
		return c.link.Capacity(c.owner.Flow.BodySize(), c.expected)
	}
	return c.owner.Wire(c.port).Capacity.PerSecond(c.owner.Flow.PacketSize)
}

// A queue is the policy's counters and the real packets beside them.
type queue struct {
	*child
	mmu.Queue
	packets         mmu.Buffer[packet]
	served, counted float64 // in this slot
	fed             time.Duration
}

func (c *child) push(p packet, layer int) {
	e, q := c.owner, c.queue
	if q == nil {
		q = &queue{child: c, Queue: mmu.NewQueue(e.Params)}
		if c.queue = q; !e.engine.LongBuffers {
			// Counters cost nothing, so they start where they would otherwise
			// have to climb to before a packet could move.
			q.Backlog = e.Threshold()
		}
	}
	c.counts.In++
	q.fed = p.queued
	// The policy's bounds assume no more in a slot, and a real program may send more.
	if q.counted++; q.counted <= e.DropBatch || e.engine.LongBuffers {
		q.Backlog++
	}
	if e.engine.FIFO {
		q.packets.Push(p, 0)
		e.engine.trim(c.port, e.Buffer)
	} else if q.packets.Push(p, layer); !e.engine.LongBuffers && q.packets.Len() > e.Buffer {
		q.discard(1, 0)
	}
	e.Wake(c.port)
}

func (q *queue) pop(inTurn bool) packet {
	if inTurn {
		q.served, q.Backlog = q.served+1, max(0, q.Backlog-1)
	}
	q.counts.Sent++
	return q.packets.Pop()
}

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
	if q.served, q.counted = 0, 0; e.engine.FIFO {
		return
	}
	e.maxBacklog = max(e.maxBacklog, q.Backlog)
	dropped := q.Drop(e.Params)
	if e.engine.LongBuffers {
		q.discard(q.packets.Len()-int(math.Ceil(q.Backlog)), 0)
		return
	}
	// A base layer waits for its turn however long; only a full buffer loses it.
	enhancement := min(1, max(0, len(e.Flow.Layers)-1))
	// What is kept back fills the queue's next turn.
	q.discard(min(int(dropped), q.packets.Len()-int(e.Burst)), enhancement)
	for stale := func(p packet) bool { return now-p.queued > e.engine.MaxWait }; ; q.counts.Dropped++ {
		if _, dropped := q.packets.DropIf(enhancement, stale); !dropped {
			return
		}
	}
}

// remove counts whatever is left as dropped.
func (q *queue) remove() {
	q.discard(q.packets.Len(), 0)
	q.owner.engine.forget(q)
	q.child.queue = nil
}
