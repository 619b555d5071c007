package mmu

import (
	"math"
)

// A Session is a source's rate and its tree.
type Session struct {
	Offered float64 // packets a second
	Links   []Link  // each after its parent
}

// A Link is one hop of a session's tree.
type Link struct {
	Parent int // the index in Links of the hop before it, or -1 at the source
	// Resource numbers the wire or the radio. Links with the same number take turns.
	Resource int
	Capacity float64 // packets a second, with the resource to itself
	Receiver *Demand // at the far end, or nil
}

const (
	// V is slotsInV slots of a session's traffic, and at least leastV packets,
	// so that one slot's comings and goings decide nothing.
	slotsInV = 12
	leastV   = 40
	// catchUp is how much faster than its usual rate a link may serve a session.
	catchUp = 1.5
	// poissonDeviations is the room, in standard deviations, for a Poisson source's busiest slots.
	poissonDeviations = 4
)

// Derive returns parameters for each session. Of given, Policy and Slot are
// needed, and V, DropBatch and Penalty are kept unless they are 0. The margin, 1 or
// more, is by how much a receiver's place may turn out dearer than the capacities
// say. It lengthens the queues in proportion.
func Derive(sessions []Session, given Params, margin float64) []Params {
	shared := given
	shared.Unit = 1
	shared.Theta = 1
	if given.Policy != MMT {
		newCompetition(sessions).setScale(&shared, margin)
	}
	all := make([]Params, len(sessions))
	for i, session := range sessions {
		all[i] = session.sizeQueues(shared)
	}
	return all
}

// sizeQueues fills in the parameters that follow from the session's own rates.
func (s Session) sizeQueues(p Params) Params {
	fastest := 0.0
	for _, link := range s.Links {
		carried := min(link.Capacity, s.Offered)
		fastest = max(fastest, carried)
	}
	if p.V == 0 {
		p.V = max(leastV, math.Ceil(slotsInV*fastest*p.Slot))
	}
	p.Burst = math.Ceil(catchUp*fastest*p.Slot) + 1
	if p.DropBatch == 0 {
		meanArrivals := s.Offered * p.Slot
		mostArrivals := math.Ceil(meanArrivals + poissonDeviations*math.Sqrt(meanArrivals))
		p.DropBatch = max(p.Burst, mostArrivals)
	}
	return p
}
