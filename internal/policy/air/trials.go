package air

import (
	"maps"
	"slices"
	"time"
)

const (
	// keptApartFor is how long two claims that spoilt each other's frames are kept apart, before they are tried again.
	keptApartFor = time.Minute
	// A verdict on a claim needs enoughFrames. After mostFrames without one, it is taken to be doing well.
	enoughFrames = 40
	mostFrames   = 400
	// badLuck is how many more frames a claim may lose by chance. One frame that is given up after all of its
	// retries takes the time of about twenty.
	badLuck = 25
	// A claim counts as alone if others send in less than aloneBelow of its time.
	aloneBelow = 0.1
	// Others are blamed if a claim loses more than tolerableLoss of the time that it shares with them,
	// and at least leastLoss of all its time.
	tolerableLoss = 0.2
	leastLoss     = 0.1
	// They are cleared if it does no better than worthKeepingApart times as well alone.
	worthKeepingApart = 1.1
)

// An Outcome is how a claim's frames fared in a round.
type Outcome struct {
	Key
	// Frames is how many its time would have carried on a perfect link.
	Frames float64
	// Carried is how many it did, and Expected is how many the measured links would have.
	Carried, Expected float64
}

// trials are what sending at once has shown. A sender that is too faint to be heard still adds to the noise.
type trials struct {
	byClaim map[Key]*trial
	order   []Key
	blames  map[[2]Key]blame // by the victim, and the one that is blamed
}

// A trial is the evidence on one claim.
type trial struct {
	link Link
	// overlaps has the part of its time in which each other claim sends too, by the last timetable.
	overlaps map[Key]float64
	// sum adds up the outcomes since the last verdict, and shared their frames that each other claim overlapped.
	sum    Outcome
	shared map[Key]float64
	// alone is the share of its frames that it carries with the air to itself, or nil if that has not been seen.
	alone *float64
}

type blame struct {
	at         time.Duration
	efficiency float64 // of the victim
}

// anyFlow names a claim's link. What is learnt of that holds for all flows on it.
func (k Key) anyFlow() Key { return Key{Node: k.Node, To: k.To} }

func newTrials() trials { return trials{blames: map[[2]Key]blame{}} }

// begin keeps the evidence on the claims that are still made.
func (t *trials) begin(claims []*Claim) {
	earlier := t.byClaim
	t.byClaim = map[Key]*trial{}
	t.order = nil
	for _, c := range claims {
		link := c.Parts[0].Link
		kept := earlier[c.Key]
		if kept == nil || !slices.Equal(kept.link.To, link.To) {
			kept = &trial{link: link, shared: map[Key]float64{}}
		}
		t.byClaim[c.Key] = kept
		t.order = append(t.order, c.Key)
	}
}

// noteOverlaps takes a timetable. Claims that it leaves to contend are not on trial.
func (t *trials) noteOverlaps(placed map[Key][]interval, contending map[Key]bool) {
	for key, own := range t.byClaim {
		own.overlaps = nil
		if contending[key] {
			continue
		}
		own.overlaps = map[Key]float64{}
		share := overlap(placed[key], placed[key])
		for other, theirs := range placed {
			if shared := overlap(placed[key], theirs); shared > 0 && other.Node != key.Node {
				own.overlaps[other] = shared / share
			}
		}
	}
}

func overlap(one, other []interval) (length float64) {
	for _, a := range one {
		for _, b := range other {
			length += max(0, min(a.end, b.end)-max(a.start, b.start))
		}
	}
	return length
}

func (t *trials) keptApart(a, b Key, now time.Duration) bool {
	holds := func(victim, blamed Key) bool {
		found, isBlamed := t.blames[[2]Key{victim.anyFlow(), blamed.anyFlow()}]
		return isBlamed && now < found.at+keptApartFor
	}
	return holds(a, b) || holds(b, a)
}

// Observe learns from a round in which the nodes followed the last timetable.
func (s *Scheduler) Observe(h Hearing, outcomes []Outcome, now time.Duration) {
	for _, outcome := range outcomes {
		own := s.trials.byClaim[outcome.Key]
		if own == nil || own.overlaps == nil {
			continue
		}
		own.sum.Frames += outcome.Frames
		own.sum.Carried += outcome.Carried
		own.sum.Expected += outcome.Expected
		for other, part := range own.overlaps {
			own.shared[other] += part * outcome.Frames
		}
		if own.sum.Frames >= enoughFrames && s.trials.judge(h, outcome.Key, now) {
			own.sum = Outcome{}
			clear(own.shared)
		}
	}
}

// Forget drops the evidence on a node's claims, when its links have changed.
func (s *Scheduler) Forget(node int) {
	involves := func(key Key) bool { return key.Node == node || key.To == node }
	maps.DeleteFunc(s.trials.blames, func(pair [2]Key, _ blame) bool { return involves(pair[0]) || involves(pair[1]) })
	for key, own := range s.trials.byClaim {
		if key.Node == node || slices.Contains(own.link.To, node) {
			own.alone = nil
		}
	}
}

// judge reports whether it has come to a verdict.
func (t *trials) judge(h Hearing, key Key, now time.Duration) bool {
	own := t.byClaim[key]
	efficiency := own.sum.Carried / own.sum.Frames
	shared := 0.0
	for _, other := range t.order {
		shared += own.shared[other] / own.sum.Frames
	}
	if shared < aloneBelow {
		t.tookAlone(key, efficiency)
		return true
	}
	usual := own.sum.Expected / own.sum.Frames
	if own.alone != nil {
		usual = *own.alone
	}
	tolerable := usual*max(leastLoss, tolerableLoss*min(1, shared)) + badLuck/own.sum.Frames
	if efficiency >= usual-tolerable {
		return own.sum.Frames >= mostFrames
	}
	for _, suspect := range t.suspects(h, own) {
		t.blames[[2]Key{key.anyFlow(), suspect.anyFlow()}] = blame{at: now, efficiency: efficiency}
	}
	return true
}

// suspects are the likeliest claim, and all whose senders are as near. Those would do the same harm, and in a
// large network a link would starve before it had tried them one by one.
func (t *trials) suspects(h Hearing, victim *trial) []Key {
	likeliest := t.likeliest(h, victim)
	nearnessOf := func(key Key) float64 { return nearness(h, t.byClaim[key].link.From, victim.link.To) }
	least := nearnessOf(likeliest)
	if least == unconnected {
		return []Key{likeliest}
	}
	return slices.DeleteFunc(slices.Clone(t.order), func(key Key) bool { return nearnessOf(key) < least })
}

// tookAlone clears those that were blamed for a link that is as poor without them.
func (t *trials) tookAlone(key Key, efficiency float64) {
	const smoothing = 3 // verdicts
	own := t.byClaim[key]
	if own.alone == nil {
		own.alone = &efficiency
	}
	*own.alone += (efficiency - *own.alone) / smoothing
	maps.DeleteFunc(t.blames, func(pair [2]Key, found blame) bool {
		return pair[0] == key.anyFlow() && *own.alone < worthKeepingApart*found.efficiency
	})
}

// likeliest picks one of the claims that sent during another's time: one that did so for long, and nearby.
// If that was the wrong one, the next verdict picks another.
func (t *trials) likeliest(h Hearing, victim *trial) (likeliest Key) {
	highest := 0.0
	for _, other := range t.order {
		if victim.shared[other] == 0 {
			continue
		}
		score := victim.shared[other] * nearness(h, t.byClaim[other].link.From, victim.link.To)
		if score > highest {
			likeliest = other
			highest = score
		}
	}
	return likeliest
}

// unconnected is the nearness of nodes that have no neighbour in common.
const unconnected = 0.1

// nearness goes by how many nodes hear both a sender and one of some listeners, since their distance cannot be measured.
func nearness(h Hearing, sender int, listeners []int) float64 {
	most := 0
	for _, listener := range listeners {
		common := 0
		for node := range h.Nodes() {
			if h.Audible(sender, node) && h.Audible(listener, node) {
				common++
			}
		}
		most = max(most, common)
	}
	return unconnected + float64(most)
}
