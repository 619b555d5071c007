package chunked

import (
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
)

// A transfer is polled again after a wait between these, if its neighbour says nothing.
const (
	leastPollWait   = 5 * time.Millisecond
	longestPollWait = 500 * time.Millisecond
	// The wait doubles with each poll after the first quickPolls, and at most mostDoublings times.
	quickPolls    = 2
	mostDoublings = 8
)

// An outlet sends chunks to one neighbour, and repairs them there (Su 3.3.2).
type outlet struct {
	*neighbour
	queue     queue
	transfers []*transfer // that have not passed, oldest first
	lastID    uint64
	pollTimer *loop.Timer

	// outstanding and byFlow are the transfers' bytes, and window the most that the neighbour takes.
	outstanding int
	byFlow      map[*flow]int
	window      int
	// sharers has the time at which each flow last had a chunk queued.
	sharers map[*flow]time.Duration

	gauge  transport.Gauge
	busy   time.Duration // in all
	sentAt time.Duration

	// These are for its bids. usedAt has the time at which each flow last had a chunk for it.
	sentPackets int64
	loadMeter   transport.LoadMeter
	usedAt      map[*flow]time.Duration
}

// A transfer is one chunk on one hop.
type transfer struct {
	*chunk
	id     uint64
	length int
	unsent []int // packets
	landed bool
	// polls counts the requests for its state, and unanswered those that have brought no news.
	polls      uint64
	unanswered int
	pollAt     time.Duration
}

func newOutlet(n *neighbour) *outlet {
	o := &outlet{
		neighbour: n,
		queue:     queue{perFlow: n.Control == PerFlow},
		byFlow:    map[*flow]int{},
		usedAt:    map[*flow]time.Duration{},
		sharers:   map[*flow]time.Duration{},
	}
	o.pollTimer = n.timer(o.poll)
	return o
}

func (o *outlet) push(c *chunk) {
	o.queue.push(c)
	o.usedAt[c.flow] = o.Clock.Now()
	o.notifyIfCongested(c)
	o.Wake(o.port)
}

// mayStart reports whether the window has room for a chunk.
func (o *outlet) mayStart(c *chunk) bool {
	if o.queue.perFlow {
		const roundTrips, chunks = 2, 2
		return o.byFlow[c.flow] < o.tries()*o.pipe(roundTrips, chunks)
	}
	window := o.window
	if window == 0 {
		window = o.inlet.window() // until the neighbour has told its own, it is taken to be like this node's
	}
	return o.outstanding < max(window, o.largest)
}

// next writes a data packet, and returns its flow or nil.
func (o *outlet) next(body []byte) (*flow, transport.Frame) {
	t := o.nextTransfer()
	if t == nil {
		return nil, transport.Frame{}
	}
	index := t.unsent[0]
	t.unsent = t.unsent[1:]
	size := t.flow.Flow.PacketSize
	dataHeader{transfer: t.id, index: index, length: t.length}.put(body)
	carried := copy(body[dataHeaderSize:], t.data[index*size:min((index+1)*size, t.length)])
	o.sentAt = o.Clock.Now()
	o.sentPackets++
	t.flow.carried[o.node]++
	if len(t.unsent) == 0 {
		o.sendSyn(t)
	}
	if o.port != transport.Air { // a radio says itself how long a frame took
		o.busy += time.Duration(float64(time.Second) / o.Wire(o.port).Capacity.PerSecond(carried))
	}
	return t.flow, transport.Frame{Length: dataHeaderSize + carried, Payload: carried, To: o.node, Rate: o.rateTo(o.node)}
}

// nextTransfer returns a transfer with a packet to send, or nil. Repairs go before new chunks.
func (o *outlet) nextTransfer() *transfer {
	for _, t := range o.transfers {
		if len(t.unsent) > 0 {
			return t
		}
	}
	for {
		c := o.queue.pop(o.mayStart)
		if c == nil {
			return nil
		}
		o.pumpSoon() // for the room in the queue
		wanted := slices.ContainsFunc(c.to, func(receiver int) bool { return !c.flow.done(receiver) })
		if !wanted {
			continue
		}
		t := o.start(c)
		if len(t.unsent) > 0 {
			return t
		}
		o.sendSyn(t) // an empty file has only that
	}
}

func (o *outlet) start(c *chunk) *transfer {
	// An agent that has started again must number above all that it sent before.
	o.lastID = max(o.lastID+1, uint64(o.Elapsed()/time.Microsecond))
	t := &transfer{chunk: c, id: o.lastID, length: len(c.data), unsent: make([]int, c.packets())}
	for i := range t.unsent {
		t.unsent[i] = i
	}
	o.transfers = append(o.transfers, t)
	o.outstanding += t.length
	o.byFlow[c.flow] += t.length
	return t
}

// sendSyn says what a transfer is, and asks for its state.
func (o *outlet) sendSyn(t *transfer) {
	if !t.landed && o.port != transport.Air && o.heard() {
		t.unanswered = 0 // it is loss, and waiting longer does not help
	}
	t.polls++
	t.pollAt = o.Clock.Now() + o.pollWait(t)
	t.unanswered++
	o.pollTimer.NoLaterThan(t.pollAt)

	floor := o.transfers[0].id
	m := newMessage(kindSyn, t.id, t.polls, floor, uint64(t.length))
	m = m.add(t.number, uint64(t.server), uint64(t.size), uint64(max(0, t.born)), uint64(t.hops))
	m = append(m.addList(t.to), t.digest...)
	for range o.tries() {
		o.tell(t.flow, o.node, m)
	}
}

// pollWait allows for a round trip and a half, and for the poll and its answer to wait behind packets.
func (o *outlet) pollWait(t *transfer) time.Duration {
	const packetsAhead, mostSeconds = 3, 10
	behindPackets := min(mostSeconds, packetsAhead*float64(t.flow.Flow.PacketSize)/o.capacity())
	wait := leastPollWait + 3*o.roundTrip/2 + time.Duration(behindPackets*float64(time.Second))
	doublings := min(max(0, t.unanswered-quickPolls), mostDoublings)
	return max(wait, min(wait<<doublings, longestPollWait))
}

// poll asks again about each transfer whose time has come.
func (o *outlet) poll() {
	next := time.Duration(math.MaxInt64)
	for _, t := range o.transfers {
		if len(t.unsent) > 0 {
			continue
		}
		if t.pollAt <= o.Clock.Now() {
			o.sendSyn(t)
		}
		next = min(next, t.pollAt)
	}
	if next < math.MaxInt64 {
		o.pollTimer.At(next)
	}
}

// takeAck reads what [inlet.sendAck] wrote.
func (o *outlet) takeAck(m *reader) {
	id := m.number()
	poll := m.number()
	state := transferState(m.below(int(transferStates)))
	window := m.number()
	at := slices.IndexFunc(o.transfers, func(t *transfer) bool { return t.id == id })
	if m.bad || at < 0 {
		return
	}
	t := o.transfers[at]
	o.window = int(min(window, math.MaxInt32))
	// The bitmap of an older poll lacks packets that have been sent since.
	current := poll == t.polls && len(t.unsent) == 0
	neighbourRestarted := state == incomplete && current && t.landed
	switch {
	case state == passed, neighbourRestarted:
		o.transfers = slices.Delete(o.transfers, at, at+1)
		o.outstanding -= t.length
		o.byFlow[t.flow] -= t.length
	case state == landed:
		t.dropData()
		o.pollTimer.NoLaterThan(t.pollAt)
	case current:
		t.resendMissing(m.rest)
	}
	o.Wake(o.port)
}

// dropData frees a chunk that has landed. Other outlets may still need it, so it is copied first.
func (t *transfer) dropData() {
	t.chunk = t.only(t.to)
	t.data = nil
	t.unsent = nil
	t.landed = true
}

func (t *transfer) resendMissing(came bitmap) {
	for packet := range t.packets() {
		if !came.has(packet) {
			t.unsent = append(t.unsent, packet)
			t.unanswered = 0
			t.flow.counts.Resent++
		}
	}
}

// chunks yields the outlet's chunks that the neighbour does not have yet.
func (o *outlet) chunks(yield func(*chunk) bool) {
	for _, t := range o.transfers {
		if !t.landed && !yield(t.chunk) {
			return
		}
	}
	o.queue.all(yield)
}

// evacuate moves its chunks to the store, once no route goes this way.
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
	o.transfers = nil
	o.outstanding = 0
	o.queue = queue{perFlow: o.queue.perFlow}
	clear(o.byFlow)
}
