package chunked

import (
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"math"
	"slices"
	"time"
)

// stuckAfter is how long a chunk waits for an outlet that sends nothing. It then moves to
// the store, which frees those behind it, and breaks a circle of full queues (Su 3.3.4).
const stuckAfter = time.Second

// An inlet puts together the chunks from one neighbour, and holds them until they can go on.
type inlet struct {
	*neighbour
	arrivals map[uint64]*arrival // by transfer
	floor    uint64              // below which the neighbour has finished with all
	landing  []*arrival
	partial  int // bytes of the incomplete
}

type arrival struct {
	id       uint64
	flow     *flow
	state    int
	data     []byte
	bitmap   []byte
	missing  int
	chunk    *chunk
	landedAt time.Duration
	told     bool // that it has landed
}

func newInlet(n *neighbour) *inlet { return &inlet{neighbour: n, arrivals: map[uint64]*arrival{}} }

// window is W_ad: enough to go on sending while a chunk is repaired.
func (in *inlet) window() int { return min(4, in.tries()) * in.pipe(4, 4) }

func (in *inlet) find(f *flow, id uint64, length int) *arrival {
	// No neighbour that keeps to its window comes near this.
	const mostPartial = 512 << 20
	a := in.arrivals[id]
	if a == nil && id >= in.floor && length <= f.chunkSize() && in.partial < mostPartial {
		packets := f.packetsIn(length)
		a = &arrival{id: id, flow: f, data: make([]byte, length), bitmap: make([]byte, (packets+7)/8), missing: packets}
		in.arrivals[id], in.partial = a, in.partial+length
	}
	if a == nil || a.flow != f || a.state == incomplete && len(a.data) != length {
		return nil
	}
	return a
}

func (in *inlet) data(f *flow, body []byte) {
	if len(body) <= dataHeaderSize {
		f.Malformed()
		return
	}
	index, length, size := int(binary.BigEndian.Uint16(body[9:])), int(min(binary.BigEndian.Uint32(body[11:]), math.MaxInt32)), f.Flow.PacketSize
	if len(body)-dataHeaderSize != min(size, length-index*size) {
		f.Malformed()
		return
	}
	if a := in.find(f, binary.BigEndian.Uint64(body[1:]), length); a != nil && a.state == incomplete && a.bitmap[index/8]>>(index%8)&1 == 0 {
		copy(a.data[index*size:], body[dataHeaderSize:])
		a.bitmap[index/8] |= 1 << (index % 8)
		a.missing--
	}
}

func (in *inlet) syn(f *flow, m *reader) {
	id, poll, floor, length := m.number(), m.number(), m.number(), m.below(f.chunkSize()+1)
	c := &chunk{flow: f, number: m.number(), server: m.below(len(in.Plan.Nodes)), size: int64(m.number()), born: m.duration(), hops: m.below(math.MaxInt32) + 1, to: m.list(len(f.Flow.Receivers))}
	if m.bad || len(m.rest) != 0 && len(m.rest) != sha256.Size {
		return
	}
	if floor > in.floor {
		in.floor = floor
		maps.DeleteFunc(in.arrivals, func(id uint64, a *arrival) bool {
			if id < floor && a.state == incomplete {
				in.partial -= len(a.data)
			}
			return id < floor
		})
	}
	a := in.find(f, id, length)
	if a == nil {
		return
	}
	if a.state == incomplete && a.missing == 0 {
		c.data, c.digest, in.partial = a.data, slices.Clone(m.rest), in.partial-length
		*a = arrival{id: id, flow: f, state: landed, chunk: c, landedAt: in.Clock.Now()}
		if in.landing = append(in.landing, a); f.Handover && c.hops == 1 {
			f.store.keep(c)
		}
		in.pump()
	}
	a.told = true
	in.acknowledge(a, poll)
}

func (in *inlet) acknowledge(a *arrival, poll uint64) {
	in.tell(a.flow, in.node, append(newMessage(kindAck, a.id, poll, uint64(a.state), uint64(in.window())), a.bitmap...))
}

func (in *inlet) pass(at int) {
	a := in.landing[at]
	if a.state, a.chunk, in.landing = passed, nil, slices.Delete(in.landing, at, at+1); a.told {
		in.acknowledge(a, 0)
	}
}

// step moves one chunk on. With one queue for all, only the first may go.
func (in *inlet) step() bool {
	var blocked []*flow
	for at, a := range in.landing {
		if slices.Contains(blocked, a.flow) {
			continue
		}
		if some := in.place(a.chunk); len(a.chunk.to) == 0 {
			in.pass(at)
			return true
		} else if some || in.Control != PerFlow {
			return some
		}
		blocked = append(blocked, a.flow)
	}
	return false
}

func (in *inlet) unblock() {
	if len(in.landing) == 0 {
		return
	}
	a, now := in.landing[0], in.Clock.Now()
	stuck := func(b branch) bool { return b.outlet != nil && now-max(b.outlet.sentAt, a.landedAt) > stuckAfter }
	if slices.ContainsFunc(in.branches(a.flow, a.chunk.to), stuck) {
		a.flow.store.retry(a.chunk)
		in.pass(0)
	}
}
