package air

import (
	"cmp"
	"slices"
	"time"
)

const (
	// A backlog's weight is taken as it would be after horizonRounds. A timetable takes effect a round
	// after the backlogs that it answers, and a shorter horizon would make them swing.
	horizonRounds = 2.5
	// usualShareRounds is the number over which a claim's usual share is averaged.
	usualShareRounds = 6

	// A route's counters must differ by its price, and a counter that moved only by what is sent would waste
	// seconds of the air on getting there. So the scheduler moves them by counterGain times what a hop
	// sends more or less than it gets, and the nodes take over adjustedPart of that (the method of multipliers).
	counterGain  = 3
	adjustedPart = 0.6
	// A hop that gets less than starvedBelow of what its turns could carry wastes them. Its counter moves
	// starvedGain times as fast, so that its lead passes up the route to the hop that holds the flow back.
	starvedBelow = 0.3
	starvedGain  = 8
	// clearWithin is how soon packets that have stood in a queue for a whole round should be gone.
	clearWithin = time.Second

	// A budget counts in full up to enoughOverLoad times the claim's load, and not at all at mostOverLoad times.
	enoughOverLoad = 1.15
	mostOverLoad   = 1.6
	// leastLoad lets a claim with nothing to send begin.
	leastLoad = 0.01
	// spareWeight, as a part of what the whole group is worth, divides the time that nobody would pay for.
	spareWeight = 0.003
	// tinyShare keeps the weight of a budget finite.
	tinyShare = 1e-9
)

// A weigher gives the claims of a group their weights, for any division of the time. Its lists are by claim.
type weigher struct {
	claims []*Claim
	usual  []float64 // the recent shares
	// parents has -1 for a queue that is fed from outside the group.
	parents  []int
	children [][]int
	// horizon is in seconds.
	horizon float64
	worth   float64
}

func newWeigher(claims []*Claim, usualShares map[Key]float64, round time.Duration) *weigher {
	w := &weigher{claims: claims, children: make([][]int, len(claims)), horizon: horizonRounds * round.Seconds()}
	for i, c := range claims {
		usual := usualShares[c.Key]
		w.usual = append(w.usual, usual)
		w.worth += c.Budget
		if c.Backlog != nil {
			w.worth += max(0, c.Backlog.Lead) * c.Backlog.worthOfLead() * max(usual, leastLoad)
		}
		parent := slices.IndexFunc(claims, c.isFedBy)
		w.parents = append(w.parents, parent)
		if parent >= 0 {
			w.children[parent] = append(w.children[parent], i)
		}
	}
	w.worth = cmp.Or(w.worth, 1)
	return w
}

func (c *Claim) isFedBy(other *Claim) bool {
	return c.Backlog != nil && other.Backlog != nil && other.Flow == c.Flow && other.To == c.Node
}

// weightAt is negative for a queue that would be served too much.
func (w *weigher) weightAt(index int, shares []float64) float64 {
	c := w.claims[index]
	if c.Backlog != nil {
		return w.leadAt(index, shares) * c.Backlog.worthOfLead()
	}
	share := max(shares[index], tinyShare)
	spare := spareWeight * w.worth / float64(len(w.claims))
	return (c.useOf(share)*c.Budget + spare*(leastLoad+min(1, c.Load))) / share
}

// useOf falls from 1 to 0 as a share outgrows what the claim has to send.
func (c *Claim) useOf(share float64) float64 {
	if c.MayGrow {
		return 1
	}
	overLoad := share / max(c.Load, leastLoad)
	return min(1, max(0, (mostOverLoad-overLoad)/(mostOverLoad-enoughOverLoad)))
}

// leadAt is a queue's differential backlog as it would be at the horizon. What one hop sends more,
// the next has to hold, so the hops of a flow gain and lose together.
func (w *weigher) leadAt(index int, shares []float64) float64 {
	own := w.claims[index].Backlog
	lead := own.Lead + float64(own.Receivers)*w.growth(index, shares)
	elsewhere := own.Receivers // those whose queues beyond this hop are not in the group
	if own.Stiffness > 0 {
		elsewhere-- // the far end is one itself
	}
	for _, child := range w.children[index] {
		receivers := w.claims[child].Backlog.Receivers
		lead -= float64(receivers) * w.growth(child, shares)
		elsewhere -= receivers
	}
	return lead - (own.Stiffness+float64(max(0, elsewhere)))*w.horizon*w.extra(index, shares)
}

// extra is the packets a second that a claim would send more than it usually does.
func (w *weigher) extra(index int, shares []float64) float64 {
	return (shares[index] - w.usual[index]) * w.claims[index].Backlog.Capacity
}

// growth is how far a queue's counter would move, in packets. One that is dropping stays full.
func (w *weigher) growth(index int, shares []float64) float64 {
	own := w.claims[index].Backlog
	arriving := own.Arriving
	if parent := w.parents[index]; parent >= 0 {
		arriving = shares[parent] * w.claims[parent].Backlog.Capacity
	}
	surplus := arriving + own.Standing/clearWithin.Seconds() - shares[index]*own.Capacity
	// A packet too many on a poor link wastes as much air as many on a good one.
	slowness := max(1, 1/(w.claims[index].FrameTime.Seconds()*max(own.Capacity, tinyShare)))
	gain := counterGain * slowness
	if own.Arriving < starvedBelow*w.usual[index]*own.Capacity && own.Standing == 0 {
		gain *= starvedGain
	}
	return min(own.Room, gain*w.horizon*surplus)
}

// adjustment is how many packets a queue's counter is told to move by, for the shares that were chosen.
func (w *weigher) adjustment(index int, shares []float64) float64 {
	if w.claims[index].Backlog == nil {
		return 0
	}
	return adjustedPart * w.growth(index, shares)
}
