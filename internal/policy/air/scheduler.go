package air

import (
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

const (
	// Turns make packets wait, and 802.11 copes with a light load among senders that hear each other.
	// So such a group is left alone once its loads add up to less than lightLoad, and until they reach heavyLoad.
	lightLoad = 0.15
	heavyLoad = 0.25
	// firstRound stands for the time between two timetables, until there have been two.
	firstRound = 250 * time.Millisecond
)

// A Scheduler makes the timetables of one run.
type Scheduler struct {
	trials trials
	// The rest is what the last timetable left.
	madeAt      time.Duration
	round       time.Duration
	slots       []namedSlot
	usualShares map[Key]float64
	light       map[Key]bool
}

// A namedSlot outlasts the indexes of its claims.
type namedSlot struct {
	members []Key
	length  float64
	// group is one of the claims among which it was made, by which an empty slot is known again.
	group Key
}

func (s namedSlot) isOf(c *Claim) bool { return c.Key == s.group }

// NewScheduler returns a scheduler that has made no timetable yet.
func NewScheduler() *Scheduler { return &Scheduler{trials: newTrials()} }

// Schedule returns the next timetable. Where it is free to choose, claims have their turns in the order
// given, so the hops of a route should come one after the other.
func (s *Scheduler) Schedule(h Hearing, claims []Claim, now time.Duration) Timetable {
	s.timeRound(now)
	conflict := func(a, b *Claim) bool { return s.conflict(h, a, b, now) }
	var all []*Claim
	for i := range claims {
		all = append(all, &claims[i])
	}
	next := Scheduler{usualShares: map[Key]float64{}, light: map[Key]bool{}}
	timetable := Timetable{Cycle: ShortestCycle, Turns: []protocol.SendingTurn{}, Shares: map[Key]float64{}}
	placed := map[Key][]interval{}
	s.trials.begin(all)

	for _, group := range Groups(all, conflict) {
		var intervals [][]interval
		if s.isLight(h, group) {
			intervals = leaveAlone(group, &next)
		} else {
			intervals = s.divide(group, conflict, &next, &timetable)
		}
		for i, c := range group {
			placed[c.Key] = intervals[i]
		}
		timetable.Cycle = max(timetable.Cycle, cycleOf(group))
	}
	for _, c := range all {
		timetable.add(c, placed[c.Key])
	}
	s.trials.noteOverlaps(placed, next.light)
	s.slots = next.slots
	s.usualShares = next.usualShares
	s.light = next.light
	return timetable
}

func (s *Scheduler) timeRound(now time.Duration) {
	const smoothing = 4 // rounds
	if s.round == 0 {
		s.round = firstRound
	} else {
		s.round += (now - s.madeAt - s.round) / smoothing
	}
	s.madeAt = now
}

func (s *Scheduler) conflict(h Hearing, a, b *Claim, now time.Duration) bool {
	if s.trials.keptApart(a.Key, b.Key, now) {
		return true
	}
	return slices.ContainsFunc(a.Parts, func(one Part) bool {
		return slices.ContainsFunc(b.Parts, func(other Part) bool { return Disturb(h, one.Link, other.Link) })
	})
}

// leaveAlone gives all of a group's claims the whole cycle.
func leaveAlone(group []*Claim, next *Scheduler) [][]interval {
	for _, c := range group {
		next.light[c.Key] = true
		next.usualShares[c.Key] = c.Load
	}
	return slices.Repeat([][]interval{{{start: 0, end: 1}}}, len(group))
}

// divide returns the intervals of each of a group's claims, and notes in next what the round after will need.
func (s *Scheduler) divide(group []*Claim, conflict func(a, b *Claim) bool, next *Scheduler, timetable *Timetable) [][]interval {
	weigher := newWeigher(group, s.usualShares, s.round)
	d := division{weightAt: weigher.weightAt, worth: weigher.worth, conflicts: conflictsAmong(group, conflict)}
	d.start(s.earlierSlots(group), func(claim int) bool {
		_, seen := s.usualShares[group[claim].Key]
		return seen && !s.light[group[claim].Key]
	})
	d.settle()
	for _, made := range d.slots {
		named := namedSlot{length: made.length, group: group[0].Key}
		for _, claim := range made.members {
			named.members = append(named.members, group[claim].Key)
		}
		next.slots = append(next.slots, named)
	}
	for i, c := range group {
		if packets := math.Round(weigher.adjustment(i, d.shares)); packets != 0 {
			adjustment := protocol.Adjustment{Node: c.Node, Flow: c.Flow, To: c.To, Packets: packets}
			timetable.Adjustments = append(timetable.Adjustments, adjustment)
		}
		usual, seen := s.usualShares[c.Key]
		if !seen {
			usual = d.shares[i]
		}
		next.usualShares[c.Key] = usual + (d.shares[i]-usual)/usualShareRounds
	}
	return d.generous(leastShares(group)).intervals()
}

func (s *Scheduler) isLight(h Hearing, group []*Claim) bool {
	var links []Link
	load := 0.0
	limit := heavyLoad
	for _, c := range group {
		if c.Parts[0].Broadcast || c.Parts[0].Turn.Feeds != nil {
			return false // a broadcast has no retries
		}
		load += c.Load
		links = append(links, c.Parts[0].Link)
		if !s.light[c.Key] {
			limit = lightLoad
		}
	}
	return load < limit && HiddenPairs(h, links) == nil
}

func conflictsAmong(group []*Claim, conflict func(a, b *Claim) bool) [][]bool {
	conflicts := make([][]bool, len(group))
	for i := range group {
		conflicts[i] = make([]bool, len(group))
		for j := range i {
			conflicts[i][j] = conflict(group[i], group[j])
			conflicts[j][i] = conflicts[i][j]
		}
	}
	return conflicts
}

// earlierSlots are those of the last timetable, with only the members that are in a group.
func (s *Scheduler) earlierSlots(group []*Claim) (slots []slot) {
	index := map[Key]int{}
	for i, c := range group {
		index[c.Key] = i
	}
	for _, named := range s.slots {
		earlier := slot{length: named.length}
		for _, member := range named.members {
			if i, found := index[member]; found {
				earlier.members = append(earlier.members, i)
			}
		}
		if earlier.members != nil || named.members == nil && slices.ContainsFunc(group, named.isOf) {
			slots = append(slots, earlier)
		}
	}
	return slots
}

// add gives each part of a claim its place within the claim's intervals.
func (t *Timetable) add(c *Claim, intervals []interval) {
	share := 0.0
	for _, in := range intervals {
		share += in.end - in.start
	}
	t.Shares[c.Key] = share
	for _, part := range c.Parts {
		passed := 0.0 // of the claim's time, before the interval
		for _, in := range intervals {
			start := max(in.start, in.start+part.Start*share-passed)
			end := min(in.end, in.start+(part.Start+part.Length)*share-passed)
			passed += in.end - in.start
			turn := part.Turn
			turn.Start = t.timeOf(start)
			turn.Length = t.timeOf(end) - turn.Start
			if turn.Length > 0 {
				t.Turns = append(t.Turns, turn)
			}
		}
	}
}

func (t *Timetable) timeOf(share float64) time.Duration {
	return time.Duration(share * float64(t.Cycle)).Round(time.Microsecond)
}
