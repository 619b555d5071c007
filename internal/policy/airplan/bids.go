package airplan

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/mac"
)

// leastPaidLoad lets a radio whose price has driven all demand away get some time, so that the price can fall.
const leastPaidLoad = 0.02

// A bidBook turns the nodes' bids into claims on the air.
type bidBook struct {
	latest    map[int][]protocol.Bid // by node; they stand while its reports are missing
	exchange  exchange
	scheduled []air.Claim // in the last timetable
}

func newBidBook() *bidBook {
	return &bidBook{latest: map[int][]protocol.Bid{}, exchange: exchange{}}
}

// claims lists one for each bid, and for each hop that has had no chance to bid yet. They are in the order of the routes.
func (b *bidBook) claims(n measured, routes *routes) []air.Claim {
	for i, node := range n.Nodes {
		if !node.OnAir {
			delete(b.latest, i)
		} else if node.Round != nil {
			b.latest[i] = soundBids(n, i)
		}
	}
	rates := b.exchange.update(n)
	plainTimes := b.plainTimes()

	var claims []air.Claim
	for node := range n.Nodes {
		for _, bid := range b.latest[node] {
			claim := claimOf(n, node, bid, rates[familyOf(n.Flows[bid.Flow].Transport)])
			for _, use := range bid.Plain {
				// Such a flow is worth as much as one with a logarithmic utility, over all of its hops.
				claim.Budget += use.Time.Seconds() / plainTimes[use.Flow]
			}
			claims = append(claims, claim)
		}
	}
	return alongRoutes(n, routes, claims)
}

// soundBids leaves out those that name what the run does not have, and any that is repeated.
func soundBids(n measured, node int) (sound []protocol.Bid) {
	isStranger := func(peer int) bool { return peer < 0 || peer >= len(n.Nodes) || peer == node }
	for _, bid := range n.Nodes[node].Round.Bids {
		knownFlow := bid.Flow >= 0 && bid.Flow < len(n.Flows)
		isSame := func(other protocol.Bid) bool { return other.Flow == bid.Flow && other.To == bid.To }
		repeated := slices.ContainsFunc(sound, isSame)
		namesItsPeer := bid.To == protocol.Everyone || slices.Equal(bid.Peers, []int{bid.To})
		if knownFlow && !repeated && namesItsPeer && !slices.ContainsFunc(bid.Peers, isStranger) {
			sound = append(sound, bid)
		}
	}
	return sound
}

// plainTimes adds up the seconds that one packet of each flow without a utility takes, on all of its hops.
func (b *bidBook) plainTimes() map[int]float64 {
	times := map[int]time.Duration{}
	for _, bids := range b.latest {
		for _, bid := range bids {
			for _, use := range bid.Plain {
				times[use.Flow] += use.Time
			}
		}
	}
	seconds := map[int]float64{}
	for flow, took := range times {
		seconds[flow] = took.Seconds()
	}
	return seconds
}

// claimOf takes the rate at which the bid's utility is exchanged for the scheduler's.
func claimOf(n measured, node int, bid protocol.Bid, exchangeRate float64) air.Claim {
	key := air.Key{Node: node, Flow: bid.Flow, To: bid.To}
	link := n.link(node, bid.Peers)
	var listeners []int
	if bid.Broadcast {
		listeners = air.Listeners(n.View, n.broadcastDelivery, node)
		link.Broadcast = len(bid.Peers) == 0 // Otherwise there are acknowledgements to allow for.
		link.To = slices.Compact(slices.Sorted(slices.Values(slices.Concat(bid.Peers, listeners))))
	}
	claim := air.Claim{
		Key:       key,
		Parts:     air.Whole(key, link),
		Load:      bid.Load,
		Budget:    exchangeRate * bid.Price * max(bid.Load, leastPaidLoad),
		MayGrow:   bid.Price > 0, // its load is what the price has left of the demand
		FrameTime: mac.UnicastTime(n.Flows[bid.Flow].Flow.FrameSize(), link.Rate, 0),
	}
	claim.Parts[0].Turn.Feeds = listeners
	if bid.Backlog != nil {
		claim.Backlog = new(air.Backlog(*bid.Backlog))
		claim.Backlog.Worth *= exchangeRate
	}
	return claim
}

// alongRoutes puts first the claims for the flows' hops, from the source on. A hop for which there is none
// yet gets an even part of what one flow is worth.
func alongRoutes(n measured, routes *routes, claims []air.Claim) (ordered []air.Claim) {
	for i, f := range n.Flows {
		if !f.Due || f.Access == spec.Contends {
			continue
		}
		hops := routes.airHops(n, i)
		for _, hop := range hops {
			serves := func(c air.Claim) bool {
				return c.Node == hop.From && c.Flow == f.Lead && slices.Contains(c.Parts[0].To, hop.To)
			}
			if !n.Nodes[hop.From].OnAir || slices.ContainsFunc(ordered, serves) {
				continue
			}
			if at := slices.IndexFunc(claims, serves); at >= 0 {
				ordered = append(ordered, claims[at])
				claims = slices.Delete(claims, at, at+1)
				continue
			}
			first := claimOf(n, hop.From, protocol.Bid{Flow: f.Lead, To: hop.To, Peers: []int{hop.To}, Load: 1}, 0)
			first.Budget = 1 / float64(len(hops))
			ordered = append(ordered, first)
		}
	}
	return append(ordered, claims...)
}

func (b *bidBook) noteScheduled(claims []air.Claim) { b.scheduled = claims }

// outcomes say how the claims of the last timetable fared.
func (b *bidBook) outcomes(n measured) (outcomes []air.Outcome) {
	for _, claim := range b.scheduled {
		link := claim.Parts[0].Link
		if n.Nodes[link.From].Round == nil {
			continue
		}
		outcome := unicastOutcome(n, link, claim.FrameTime)
		if link.Broadcast {
			outcome = broadcastOutcome(n, link)
		}
		outcome.Key = claim.Key
		outcomes = append(outcomes, outcome)
	}
	return outcomes
}

func unicastOutcome(n measured, link air.Link, frameTime time.Duration) (outcome air.Outcome) {
	for _, to := range link.To {
		sent := n.Nodes[link.From].Round.Sent[to]
		frames := float64(sent.Took) / float64(frameTime)
		outcome.Frames += frames
		outcome.Carried += float64(sent.Ideal) / float64(frameTime)
		outcome.Expected += frames * n.efficiency(link.From, to)
	}
	return outcome
}

// broadcastOutcome is that of the listener which lost the most.
func broadcastOutcome(n measured, link air.Link) (worst air.Outcome) {
	frames := float64(n.Nodes[link.From].Round.Sent[link.From].Frames)
	for _, to := range link.To {
		listener := n.Nodes[to].Round
		if listener == nil {
			continue
		}
		outcome := air.Outcome{
			Frames:   frames,
			Carried:  float64(listener.Received[link.From]),
			Expected: frames * n.View.Delivery(link.From, to, link.Rate),
		}
		if worst.Frames == 0 || outcome.Expected-outcome.Carried > worst.Expected-worst.Carried {
			worst = outcome
		}
	}
	return worst
}
