package chunked

import (
	"crypto/sha256"
	"math"
	"slices"
	"time"
)

const (
	// stuckAfter is how long a chunk waits for an outlet that sends nothing. It then moves to
	// the store, which frees those behind it, and breaks a circle of full queues (Su 3.3.4).
	stuckAfter = time.Second
	// mostPartial limits the bytes of incomplete chunks. No neighbour that keeps to its window comes near it.
	mostPartial = 512 << 20
)

// An inlet puts together the chunks from one neighbour, and holds them until they can go on.
type inlet struct {
	*neighbour
	arrivals map[uint64]*arrival // by transfer
	floor    uint64              // the neighbour has finished with all transfers below it
	complete []*arrival          // those that wait to go on, oldest first
	partial  int                 // bytes of the incomplete
}

// An arrival is a transfer at its far end.
type arrival struct {
	id    uint64
	flow  *flow
	state transferState

	// These are for while it is incomplete.
	data     []byte
	received bitmap
	missing  int

	// These are for once it has landed.
	chunk        *chunk
	landedAt     time.Duration
	acknowledged bool // the neighbour has been told that it is complete
}

func newInlet(n *neighbour) *inlet { return &inlet{neighbour: n, arrivals: map[uint64]*arrival{}} }

// window is how many bytes the neighbour may have outstanding (Su's advertised window, W_ad).
// It is enough to go on sending while a chunk is repaired.
func (in *inlet) window() int {
	const mostTries, roundTrips, chunks = 4, 4, 4
	return min(mostTries, in.tries()) * in.pipe(roundTrips, chunks)
}

// arrivalOf returns a transfer's arrival, and starts it if it is new. It returns nil for a transfer
// that is over, or that had another flow or length before.
func (in *inlet) arrivalOf(f *flow, id uint64, length int) *arrival {
	a := in.arrivals[id]
	if a == nil && id >= in.floor && length <= f.chunkSize() && in.partial < mostPartial {
		packets := f.packetsIn(length)
		a = &arrival{id: id, flow: f, data: make([]byte, length), received: newBitmap(packets), missing: packets}
		in.arrivals[id] = a
		in.partial += length
	}
	if a == nil || a.flow != f || a.state == incomplete && len(a.data) != length {
		return nil
	}
	return a
}

func (in *inlet) takeData(f *flow, body []byte) {
	header, payload, sound := parseData(body, f.Flow.PacketSize)
	if !sound {
		f.Malformed()
		return
	}
	a := in.arrivalOf(f, header.transfer, header.length)
	if a == nil || a.state != incomplete || a.received.has(header.index) {
		return
	}
	copy(a.data[header.index*f.Flow.PacketSize:], payload)
	a.received.set(header.index)
	a.missing--
}

// takeSyn reads what [outlet.sendSyn] wrote, and answers it.
func (in *inlet) takeSyn(f *flow, m *reader) {
	id := m.number()
	poll := m.number()
	floor := m.number()
	length := m.below(f.chunkSize() + 1)
	c := &chunk{
		flow:   f,
		number: m.number(),
		server: m.below(len(in.Plan.Nodes)),
		size:   int64(m.number()),
		born:   m.duration(),
		hops:   m.below(math.MaxInt32) + 1,
		to:     m.list(len(f.Flow.Receivers)),
	}
	digest := m.rest
	if m.bad || len(digest) != 0 && len(digest) != sha256.Size {
		return
	}
	in.forgetBelow(floor)
	a := in.arrivalOf(f, id, length)
	if a == nil {
		return
	}
	if a.state == incomplete && a.missing == 0 {
		c.digest = slices.Clone(digest)
		in.land(a, c)
	}
	a.acknowledged = true
	in.sendAck(a, poll)
}

func (in *inlet) forgetBelow(floor uint64) {
	if floor <= in.floor {
		return
	}
	in.floor = floor
	for id, a := range in.arrivals {
		if id >= floor {
			continue
		}
		if a.state == incomplete {
			in.partial -= len(a.data)
		}
		delete(in.arrivals, id)
	}
}

// land gives a complete arrival's data to the chunk that it is.
func (in *inlet) land(a *arrival, c *chunk) {
	c.data = a.data
	in.partial -= len(a.data)
	*a = arrival{id: a.id, flow: a.flow, state: landed, chunk: c, landedAt: in.Clock.Now()}
	in.complete = append(in.complete, a)
	if a.flow.Handover && c.hops == 1 {
		a.flow.store.keep(c) // the server's neighbour is its proxy
	}
	in.pump()
}

// sendAck answers a poll, or with 0 tells of a change unasked.
func (in *inlet) sendAck(a *arrival, poll uint64) {
	ack := newMessage(kindAck, a.id, poll, uint64(a.state), uint64(in.window()))
	in.tell(a.flow, in.node, append(ack, a.received...))
}

// pass frees the window that a complete chunk took up, once that has gone on.
func (in *inlet) pass(at int) {
	a := in.complete[at]
	a.state = passed
	a.chunk = nil
	in.complete = slices.Delete(in.complete, at, at+1)
	if a.acknowledged {
		in.sendAck(a, 0)
	}
}

// step moves one chunk on. With one queue for all, only the first may go.
func (in *inlet) step() (moved bool) {
	var blocked []*flow
	for at, a := range in.complete {
		if slices.Contains(blocked, a.flow) {
			continue
		}
		moved = in.place(a.chunk)
		if len(a.chunk.to) == 0 {
			in.pass(at)
			return true
		}
		if moved || in.Control != PerFlow {
			return moved
		}
		blocked = append(blocked, a.flow)
	}
	return false
}

// unblock stores the first chunk if it is stuck.
func (in *inlet) unblock() {
	if len(in.complete) == 0 {
		return
	}
	first := in.complete[0]
	stuck := func(b branch) bool {
		return b.outlet != nil && in.Clock.Now()-max(b.outlet.sentAt, first.landedAt) > stuckAfter
	}
	if slices.ContainsFunc(in.branches(first.flow, first.chunk.to), stuck) {
		first.flow.store.retry(first.chunk)
		in.pass(0)
	}
}
