package market

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
)

// timetabledDamping slows a radio's price where the scheduler of the air answers it, a round later.
const timetabledDamping = 2

// broadcastBidRounds is the number over which a bid for back-pressure is averaged. Its prices move many times
// over within a round, and the turns come a round late, so that fresh bids would chase each other round a route.
const broadcastBidRounds = 6

// probesLoad is the least that a radio bids for, since its probes and control packets need a turn too.
const probesLoad = 0.001

// clearWithin is how soon the packets that have outlasted a turn should be gone.
const clearWithin = 2 * time.Second

// An airBidding is what the radio's link has added up since the node last bid.
type airBidding struct {
	intervals int
	prices    float64
	loads     float64
}

func (b *airBidding) add(link *Link) {
	b.intervals++
	b.prices += link.Price
	b.loads += link.Load
}

// isTimetabled reports whether a port sends data only in the turns that the scheduler of the air gives it.
func (m *market) isTimetabled(port transport.Port) bool { return port == transport.Air && m.timetabled }

// Bids implements [transport.Bidder]. The radio bids its price: at rest, that is the weight of
// Chen (41) times the capacity. What its flows pay then decides its share, as in Kelly's auction of 1997.
func (m *market) Bids(int) []protocol.Bid {
	bid := protocol.Bid{To: protocol.Everyone}
	usesAir := false
	for _, e := range m.endpoints {
		for _, hop := range e.hops {
			if hop.Port != transport.Air || hop.unused {
				continue
			}
			usesAir = true
			if hop.isBroadcast() {
				bid.Broadcast = true
			} else {
				bid.Peers = append(bid.Peers, hop.To)
			}
		}
	}
	if !usesAir {
		return nil
	}
	slices.Sort(bid.Peers)
	bid.Peers = slices.Compact(bid.Peers)
	intervals := float64(max(1, m.bidding.intervals))
	bid.Load = max(probesLoad, m.bidding.loads/intervals/m.Target)
	bid.Price = m.bidding.prices / intervals
	if m.bidding.intervals > 0 {
		if bid.Broadcast && m.lastBid.Price > 0 {
			bid.Price = m.lastBid.Price + (bid.Price-m.lastBid.Price)/broadcastBidRounds
			bid.Load = m.lastBid.Load + (bid.Load-m.lastBid.Load)/broadcastBidRounds
		}
		m.lastBid = bid
	}
	// If no interval has ended since the last round, the last bid stands.
	bid.Load = m.lastBid.Load
	bid.Price = m.lastBid.Price
	m.bidding = airBidding{}
	return []protocol.Bid{bid}
}

// Follow implements [transport.Follower]. It notes which neighbours the node's turn to broadcast is meant for.
func (e *Endpoint) Follow(timetable *protocol.Timetable) {
	for _, turn := range timetable.Turns {
		if turn.Node != e.Self || turn.To != nil {
			continue
		}
		flow := min(max(turn.Flow, 0), len(e.Plan.Flows)-1) // The index came over the network.
		if e.Plan.Flows[flow].Transport.Priced {
			e.listeners = turn.Feeds
		}
	}
}

// MayBroadcastTo reports whether the scheduler of the air protects the node's broadcasts at a neighbour.
func (e *Endpoint) MayBroadcastTo(neighbour int) bool {
	return !e.market.timetabled || slices.Contains(e.listeners, neighbour)
}

// standingLoad is the share of the time that a hop needs to clear what has outlasted its turns.
func (h *Hop) standingLoad() float64 {
	e := h.endpoint
	share, cycle := e.AirShare(e.Index, protocol.Everyone)
	waiting := float64(h.Queue.Len()) / h.Capacity() // seconds
	return max(0, waiting-share*cycle.Seconds()) / clearWithin.Seconds()
}

// maySendControl keeps a request out of hidden senders' turns. It waits for the node's own, unless that takes too long.
func (e *Endpoint) maySendControl(queued queuedControlPacket) bool {
	const longestWait = 350 * time.Millisecond // well within the time after which a neighbour counts as gone
	if queued.isFeedback || !e.market.isTimetabled(queued.port) {
		return true
	}
	return e.Clock.Now()-queued.since > longestWait || e.InTurn(e.Index, queued.stream.node)
}
