package chunked

import (
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
)

// A data packet is its kind, its transfer, its index, the chunk's length, and its payload.
const dataHeaderSize = 15

// The states of a transfer, as its far end tells them.
const (
	incomplete = iota
	landed     // it has all come, and takes up the window until it can go on
	passed
	states
)

// An outlet sends chunks to one neighbour, and repairs them there (Su 3.3.2).
type outlet struct {
	*neighbour
	queue     queue
	transfers []*transfer // that have not passed, oldest first
	// outstanding is their bytes, in all and by flow, and window the most that the neighbour takes.
	outstanding, window int
	byFlow              map[*flow]int
	lastID              uint64
	poller              *loop.Timer
	sharers             map[*flow]time.Duration // when each last had a chunk queued

	gauge        transport.Gauge
	busy, sentAt time.Duration
}

// A transfer is one chunk on one hop.
type transfer struct {
	*chunk
	id      uint64
	length  int
	unsent  []int // packets
	landed  bool
	polls   uint64
	pollAt  time.Duration
	backoff int
}

func newOutlet(n *neighbour) *outlet {
	o := &outlet{neighbour: n, byFlow: map[*flow]int{}, sharers: map[*flow]time.Duration{}}
	o.queue.perFlow, o.poller = n.Control == PerFlow, n.timer(o.poll)
	return o
}

// capacity is in bytes a second.
func (n *neighbour) capacity() float64 {
	const unmeasured = 1e6
	if n.port == transport.Air {
		return n.outlet.gauge.Capacity(1, unmeasured)
	}
	size := n.order[0].Flow.PacketSize
	return n.Wire(n.port).Capacity.PerSecond(size) * float64(size)
}

// pipe is the bytes that keep the hop busy for so many round trips, and so many chunks more.
func (n *neighbour) pipe(roundTrips float64, chunks int) int {
	const most = 64 << 20
	return int(min(roundTrips*n.roundTrip.Seconds()*n.capacity(), most)) + chunks*n.largest
}

func (o *outlet) push(c *chunk) {
	o.queue.push(c)
	o.watch(c)
	o.Wake(o.port)
}

func (o *outlet) mayStart(c *chunk) bool {
	if o.queue.perFlow {
		return o.byFlow[c.flow] < o.tries()*o.pipe(2, 2)
	}
	return o.outstanding < max(o.window, o.largest) || o.window == 0 && o.outstanding < o.inlet.window()
}

// next writes a data packet, and returns its flow or nil. Repairs go first.
func (o *outlet) next(body []byte) (*flow, transport.Frame) {
	at := slices.IndexFunc(o.transfers, func(t *transfer) bool { return len(t.unsent) > 0 })
	for at < 0 {
		c := o.queue.pop(o.mayStart)
		if c == nil {
			return nil, transport.Frame{}
		}
		if !slices.ContainsFunc(c.to, func(r int) bool { return !c.flow.done(r) }) {
			o.pumper.NoLaterThan(o.Clock.Now())
		} else if t := o.start(c); len(t.unsent) > 0 {
			at = len(o.transfers) - 1
		} else {
			o.syn(t)
		}
	}
	t := o.transfers[at]
	index, size := t.unsent[0], t.flow.Flow.PacketSize
	body[0] = byte(kindData)
	binary.BigEndian.PutUint64(body[1:], t.id)
	binary.BigEndian.PutUint16(body[9:], uint16(index))
	binary.BigEndian.PutUint32(body[11:], uint32(t.length))
	carried := copy(body[dataHeaderSize:], t.data[index*size:min((index+1)*size, t.length)])
	if t.unsent, o.sentAt = t.unsent[1:], o.Clock.Now(); len(t.unsent) == 0 {
		o.syn(t)
	}
	if o.port != transport.Air {
		o.busy += time.Duration(float64(time.Second) / o.Wire(o.port).Capacity.PerSecond(carried))
	}
	return t.flow, transport.Frame{Length: dataHeaderSize + carried, Payload: carried, To: o.node, Rate: spec.LinkRate(o.Plan.Links, o.Self, o.node)}
}

func (o *outlet) start(c *chunk) *transfer {
	// An agent that has started again must number above all that it sent before.
	o.lastID = max(o.lastID+1, uint64(o.Elapsed()/time.Microsecond))
	t := &transfer{chunk: c, id: o.lastID, length: len(c.data), unsent: make([]int, c.packets())}
	for i := range t.unsent {
		t.unsent[i] = i
	}
	o.transfers, o.outstanding = append(o.transfers, t), o.outstanding+t.length
	o.byFlow[c.flow] += t.length
	o.pumper.NoLaterThan(o.Clock.Now())
	return t
}

func (o *outlet) syn(t *transfer) {
	const least, longest = 5 * time.Millisecond, 500 * time.Millisecond
	// Either way, the message may wait for a packet.
	wait := least + 3*o.roundTrip/2 + time.Duration(min(10, 3*float64(t.flow.Flow.PacketSize)/o.capacity())*float64(time.Second))
	if !t.landed && o.port != transport.Air && o.heard() {
		t.backoff = 0 // it is loss, and waiting does not help
	}
	t.polls, t.pollAt = t.polls+1, o.Clock.Now()+max(wait, min(wait<<min(max(0, t.backoff-2), 8), longest))
	t.backoff++
	o.poller.NoLaterThan(t.pollAt)
	m := newMessage(kindSyn, t.id, t.polls, o.transfers[0].id, uint64(t.length), t.number, uint64(t.server), uint64(t.size), uint64(max(0, t.born)), uint64(t.hops))
	m = append(m.addList(t.to), t.digest...)
	for range o.tries() {
		o.tell(t.flow, o.node, m)
	}
}

func (o *outlet) poll() {
	next := time.Duration(math.MaxInt64)
	for _, t := range o.transfers {
		if len(t.unsent) > 0 {
			continue
		} else if t.pollAt <= o.Clock.Now() {
			o.syn(t)
		}
		next = min(next, t.pollAt)
	}
	if next < math.MaxInt64 {
		o.poller.At(next)
	}
}

func (o *outlet) ack(m *reader) {
	id, poll, state, window := m.number(), m.number(), m.below(states), m.number()
	at := slices.IndexFunc(o.transfers, func(t *transfer) bool { return t.id == id })
	if m.bad || at < 0 {
		return
	}
	t := o.transfers[at]
	o.window = int(min(window, math.MaxInt32))
	switch current := poll == t.polls && len(t.unsent) == 0; {
	case state == passed, state == incomplete && current && t.landed: // then the neighbour has lost its memory
		o.transfers, o.outstanding = slices.Delete(o.transfers, at, at+1), o.outstanding-t.length
		o.byFlow[t.flow] -= t.length
	case state == landed:
		t.chunk = t.only(t.to)
		t.data, t.unsent, t.landed = nil, nil, true
		o.poller.NoLaterThan(t.pollAt)
	case current:
		for i := range t.packets() {
			if i/8 >= len(m.rest) || m.rest[i/8]>>(i%8)&1 == 0 {
				t.unsent, t.backoff = append(t.unsent, i), 0
				t.flow.counts.Resent++
			}
		}
	}
	o.Wake(o.port)
}

// chunks yields those that the neighbour does not have yet.
func (o *outlet) chunks(yield func(*chunk) bool) {
	for _, t := range o.transfers {
		if !t.landed && !yield(t.chunk) {
			return
		}
	}
	o.queue.all(yield)
}

func (o *outlet) evacuate() {
	for c := range o.chunks {
		for _, b := range o.branches(c.flow, c.to) {
			if b.outlet == nil {
				c.flow.store.hold(c.only(b.to))
			} else {
				c.flow.store.retry(c.only(b.to))
			}
		}
	}
	o.transfers, o.outstanding, o.queue = nil, 0, queue{perFlow: o.queue.perFlow}
	clear(o.byFlow)
}
