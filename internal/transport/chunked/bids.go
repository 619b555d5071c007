package chunked

import (
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
)

// bidsFor is how long an outlet that has nothing to send goes on bidding, so that its next chunk finds a turn.
const bidsFor = 2 * time.Second

// Bids implements [transport.Bidder].
func (e *engine) Bids(int) (bids []protocol.Bid) {
	for _, n := range e.neighbours {
		o := n.outlet
		waiting := o.waitingPackets()
		isIdle := waiting == 0 && (o.sentPackets == 0 || e.Clock.Now()-o.sentAt > bidsFor)
		if n.port != transport.Air || isIdle {
			continue
		}
		capacity := n.capacity() / float64(e.order[0].Flow.PacketSize)
		bid := protocol.Bid{
			To:    n.node,
			Peers: []int{n.node},
			Load:  o.loadMeter.Measure(o.sentPackets, waiting, capacity, e.Elapsed()),
		}
		for _, f := range e.order {
			if usedAt, uses := o.usedAt[f]; uses && (o.byFlow[f] > 0 || e.Clock.Now()-usedAt < bidsFor) {
				bid.Plain = append(bid.Plain, transport.PlainUse(f.Index, capacity))
			}
		}
		if o.queue.packets > 0 {
			bid.Load = max(bid.Load, 1) // whole chunks wait, and back-pressure holds back more
		}
		bids = append(bids, bid)
	}
	return bids
}

func (o *outlet) waitingPackets() int {
	packets := o.queue.packets
	for _, t := range o.transfers {
		packets += len(t.unsent)
	}
	return packets
}

// inTurn reports whether the timetable lets the outlet send now.
func (o *outlet) inTurn() bool { return o.InTurn(o.order[0].Index, o.node) }
