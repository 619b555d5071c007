package links

import (
	"slices"
	"time"
)

const (
	// suspectRepeats is how often a node whose links have changed goes through the bit rates.
	suspectRepeats = 4
	// longestPause is the most that traffic waits for probes at a time.
	longestPause = 100 * time.Millisecond
	// Suspects may have suspectShare of the air in the long run, and suspectReserve at once.
	suspectShare   = 0.05
	suspectReserve = time.Second
	// wantedWeight is how much more often a wanted node is probed.
	wantedWeight = 8
)

// An Upkeep says which nodes should send probes next, so that a table stays current at
// little cost. Nodes whose links seem to have changed go first. The others take turns,
// for the sake of the links that no traffic crosses.
type Upkeep struct {
	probed   []time.Duration // when each node last was
	suspects []int           // the nodes whose links seem to have changed
	updated  time.Duration
	// The budgets are token buckets of airtime, for suspects and for the others.
	suspectBudget time.Duration
	routineBudget time.Duration
}

// NewUpkeep starts with nodes that have all just been measured.
func NewUpkeep(nodes int, now time.Duration) *Upkeep {
	return &Upkeep{
		probed:        slices.Repeat([]time.Duration{now}, nodes),
		updated:       now,
		suspectBudget: suspectReserve,
	}
}

// Suspect has a node probed soon.
func (u *Upkeep) Suspect(node int) {
	if !slices.Contains(u.suspects, node) {
		u.suspects = append(u.suspects, node)
	}
}

// Changed takes the listeners whose links from a sender have changed. If they are many,
// it is the sender that has moved or failed, and its own probes will do.
func (u *Upkeep) Changed(sender int, listeners []int) {
	const few = 2
	if len(listeners) == 0 {
		return
	}
	if len(listeners) <= few {
		for _, listener := range listeners {
			u.Suspect(listener)
		}
	}
	u.Suspect(sender)
}

// Needs are what the next probes depend on.
type Needs struct {
	Now time.Duration
	// Burst is how long a node takes to go through the bit rates once.
	Burst time.Duration
	// Share is the part of the air that routine probes may take.
	Share float64
	// Present says which nodes can send. Wanted are those that traffic cannot reach.
	Present func(node int) bool
	Wanted  []int
}

// Next returns the nodes to probe now, if any, and how often each goes through the bit rates.
func (u *Upkeep) Next(n Needs) (senders []int, repeats int) {
	u.refill(n)
	if suspects := u.nextSuspects(n); len(suspects) > 0 {
		return suspects, suspectRepeats
	}
	return u.nextRoutine(n), 1
}

func (u *Upkeep) refill(n Needs) {
	passed := float64(n.Now - u.updated)
	u.updated = n.Now
	u.suspectBudget = min(suspectReserve, u.suspectBudget+time.Duration(suspectShare*passed))
	routineReserve := max(longestPause, n.Burst)
	u.routineBudget = min(routineReserve, u.routineBudget+time.Duration(n.Share*passed))
}

func (u *Upkeep) nextSuspects(n Needs) []int {
	u.suspects = slices.DeleteFunc(u.suspects, func(node int) bool { return !n.Present(node) })
	if u.suspectBudget <= 0 {
		return nil
	}
	cost := suspectRepeats * n.Burst
	fitInPause := max(1, int(longestPause/cost))
	count := min(len(u.suspects), fitInPause)
	senders := slices.Clone(u.suspects[:count])
	u.suspects = u.suspects[count:]
	for _, node := range senders {
		u.probed[node] = n.Now
		u.suspectBudget -= cost
	}
	return senders
}

func (u *Upkeep) nextRoutine(n Needs) (senders []int) {
	for u.routineBudget >= n.Burst {
		node, found := u.stalest(n)
		if !found {
			break
		}
		senders = append(senders, node)
		u.probed[node] = n.Now
		u.routineBudget -= n.Burst
	}
	return senders
}

// stalest returns the node that has waited longest for a probe.
func (u *Upkeep) stalest(n Needs) (stalest int, found bool) {
	var oldest time.Duration
	for node, probed := range u.probed {
		age := n.Now - probed
		if slices.Contains(n.Wanted, node) {
			age *= wantedWeight
		}
		if age > oldest && n.Present(node) {
			stalest = node
			oldest = age
		}
	}
	return stalest, oldest > 0
}
