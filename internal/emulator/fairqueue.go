package emulator

import (
	"hash/crc32"
	"math"
	"time"

	"github.com/airloop/airloop/internal/loop"
)

const (
	// These are mac80211's.
	codelTarget   = 20 * time.Millisecond
	codelInterval = 100 * time.Millisecond
	quantum       = 300 // bytes
	flowBuckets   = 4096

	// A real sender is held back by its socket's buffer, which a TAP interface empties at once.
	// These limits on the frames of a flow, and of them all, stand in for that.
	flowLimit  = 256
	queueLimit = 2048
)

// A fairQueue is FQ-CoDel (RFC 8290), which Linux has for each station. Flows take turns, one that has
// just woken goes first, and one that keeps a standing queue loses packets. So ping stays quick beside TCP.
type fairQueue struct {
	clock      *loop.Clock
	flows      map[uint32]*flowQueue
	fresh, old []*flowQueue
	length     int
}

type flowQueue struct {
	packets []*packet
	deficit int // bytes
	listed  bool

	// These are CoDel's (RFC 8289).
	aboveUntil time.Duration // when the delay will have been above the target for an interval; 0 while it is not
	dropping   bool
	nextDrop   time.Duration
	drops      int
	firstDrops int // the count with which this spell of dropping began
}

func newFairQueue(clock *loop.Clock) *fairQueue {
	return &fairQueue{clock: clock, flows: map[uint32]*flowQueue{}}
}

// An ipHeader gives the offsets of the fields that tell flows apart, in bytes. The two addresses end the header.
type ipHeader struct{ protocolAt, addressesAt, size int }

var (
	ipv4Header = ipHeader{protocolAt: 9, addressesAt: 12, size: 20} // RFC 791, without options
	ipv6Header = ipHeader{protocolAt: 6, addressesAt: 8, size: 40}  // RFC 8200
)

// bucketOf goes by a packet's addresses, protocol and ports.
func bucketOf(p *packet) uint32 {
	const (
		ipv4      = 0x0800
		ipv6      = 0x86dd
		tcp       = 6
		udp       = 17
		portBytes = 4
	)
	var header ipHeader
	switch {
	case p.etherType == ipv4 && len(p.Body) >= ipv4Header.size:
		header = ipv4Header
	case p.etherType == ipv6 && len(p.Body) >= ipv6Header.size:
		header = ipv6Header
	default:
		return 0
	}
	protocol := p.Body[header.protocolAt]
	end := header.size
	if protocol == tcp || protocol == udp {
		end = min(end+portBytes, len(p.Body))
	}
	return crc32.Update(uint32(protocol), crc32.IEEETable, p.Body[header.addressesAt:end]) % flowBuckets
}

func (q *fairQueue) add(p *packet) {
	bucket := bucketOf(p)
	flow := q.flows[bucket]
	if flow == nil {
		flow = new(flowQueue)
		q.flows[bucket] = flow
	}
	p.queuedAt = q.clock.Now()
	flow.packets = append(flow.packets, p)
	q.length++
	if !flow.listed {
		flow.listed = true
		flow.deficit = quantum
		q.fresh = append(q.fresh, flow)
	}
	if len(flow.packets) > flowLimit {
		q.pop(flow)
	} else if q.length > queueLimit {
		q.pop(q.fattest())
	}
}

func (q *fairQueue) fattest() *flowQueue {
	fattest := new(flowQueue)
	for _, list := range [][]*flowQueue{q.fresh, q.old} {
		for _, flow := range list {
			if len(flow.packets) > len(fattest.packets) {
				fattest = flow
			}
		}
	}
	return fattest
}

func (q *fairQueue) pop(flow *flowQueue) *packet {
	p := flow.packets[0]
	flow.packets[0] = nil
	flow.packets = flow.packets[1:]
	q.length--
	return p
}

// next must not be called on an empty queue.
func (q *fairQueue) next() *packet {
	for {
		list := &q.old
		if len(q.fresh) > 0 {
			list = &q.fresh
		}
		flow := (*list)[0]
		if flow.deficit > 0 && len(flow.packets) > 0 {
			p := q.takeFrom(flow)
			flow.deficit -= len(p.Body)
			return p
		}
		*list = (*list)[1:]
		switch {
		case flow.deficit <= 0:
			flow.deficit += quantum
			q.old = append(q.old, flow)
		case list == &q.fresh:
			q.old = append(q.old, flow) // Or a flow could stay fresh for ever, and starve the others.
		default:
			flow.listed = false
		}
	}
}

// takeFrom returns the first packet that CoDel does not drop. It never drops a flow's last.
func (q *fairQueue) takeFrom(flow *flowQueue) *packet {
	now := q.clock.Now()
	for {
		p := q.pop(flow)
		if !flow.drop(now, now-p.queuedAt) {
			return p
		}
	}
}

// drop decides about the packet that has just left the flow's queue.
func (f *flowQueue) drop(now, waited time.Duration) bool {
	if waited < codelTarget || len(f.packets) == 0 {
		f.aboveUntil = 0
		f.dropping = false
		return false
	}
	if f.aboveUntil == 0 {
		f.aboveUntil = now + codelInterval
	}
	switch {
	case now < f.aboveUntil, f.dropping && now < f.nextDrop:
		return false
	case f.dropping:
		f.drops++
	default:
		f.startDropping(now)
	}
	f.nextDrop += time.Duration(float64(codelInterval) / math.Sqrt(float64(f.drops)))
	return true
}

// startDropping goes on at about the pace of the last spell, if that was a short while ago.
func (f *flowQueue) startDropping(now time.Duration) {
	const memory = 16 * codelInterval
	lastSpell := f.drops - f.firstDrops
	f.drops = 1
	if lastSpell > 1 && now-f.nextDrop < memory {
		f.drops = lastSpell
	}
	f.firstDrops = f.drops
	f.dropping = true
	f.nextDrop = now
}
