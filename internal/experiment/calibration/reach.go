package calibration

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
)

const (
	// goodDelivery is the delivery ratio from which a link must also work the other way, at the same power.
	goodDelivery = 0.8
	// listenersKept is the most listeners that a calibration lists.
	listenersKept = 8
)

// reach is who heard whom, in any trial.
type reach struct {
	hears, heardBy []map[int]bool
	// givesSignal says that a node has given the strength of some frame.
	givesSignal []bool
	// groupSizes holds, for each node, how many are joined to it by links in either direction.
	// linked counts the nodes that have any link.
	groupSizes []int
	linked     int
}

func (r *reach) findGroups() {
	links := simple.NewUndirectedGraph()
	for from, listeners := range r.heardBy {
		for to := range listeners {
			if to != from {
				links.SetEdge(simple.Edge{F: simple.Node(from), T: simple.Node(to)})
			}
		}
	}
	r.groupSizes = make([]int, len(r.heardBy))
	for _, group := range topo.ConnectedComponents(links) {
		r.linked += len(group)
		for _, node := range group {
			r.groupSizes[node.ID()] = len(group)
		}
	}
}

func newReach(all []Evidence) *reach {
	r := &reach{givesSignal: make([]bool, len(all))}
	for range all {
		r.hears = append(r.hears, map[int]bool{})
		r.heardBy = append(r.heardBy, map[int]bool{})
	}
	for from := range all {
		for _, trial := range all[from].trials() {
			for _, h := range trial.Heard {
				r.hears[h.By][from] = true
				r.heardBy[from][h.By] = true
				r.givesSignal[h.By] = r.givesSignal[h.By] || h.Signal != nil
			}
		}
	}
	r.findGroups()
	return r
}

// goodListeners are the nodes that heard a sender well, at a power that they have sent at too.
func goodListeners(all []Evidence, sender int) (listeners []int) {
	for _, trial := range append([]Trial{all[sender].Presence}, all[sender].Powers...) {
		for _, h := range trial.Heard {
			own := all[h.By].Presence.Power
			isLouder := trial.Power != nil && own != nil && *trial.Power > *own
			if !isLouder && trial.delivery(h) >= goodDelivery && !slices.Contains(listeners, h.By) {
				listeners = append(listeners, h.By)
			}
		}
	}
	return listeners
}

func (j judge) judgeReach() {
	r := j.result
	r.Hears = len(j.reach.hears[j.index])
	r.HeardBy = len(j.reach.heardBy[j.index])
	j.listListeners()
	switch {
	case r.Hears == 0 && r.HeardBy == 0:
		j.note("It hears nobody and nobody hears it, so little could be measured. " +
			"Check its range, channel and antennas. If that is so of all the nodes, try the agent's --setup.")
	case r.Hears == 0 && !j.MayBeDeaf:
		j.judgeDeafness()
	case r.HeardBy == 0 && !j.MayBeUnheard:
		j.judgeSilence()
	}
	if group := j.reach.groupSizes[j.index]; group > 1 && group < j.reach.linked {
		j.note("It is one of a group of %d nodes on channel %d that neither hears the others nor is heard by them.",
			group, j.Card.Channel)
	}
}

// judgeDeafness blames the radio only if a neighbour that hears it well is itself heard by another.
func (j judge) judgeDeafness() {
	witnesses := goodListeners(j.all, j.index)
	isHeard := func(node int) bool { return len(j.reach.heardBy[node]) > 0 }
	switch at := slices.IndexFunc(witnesses, isHeard); {
	case at >= 0:
		j.fault(Deaf, "It hears nobody, though %s hears it well. Its card probably filters out other networks' frames: %s.",
			j.all[witnesses[at]].Name, SetupAdvice(j.Card.Setup))
	case witnesses != nil && len(j.reach.hears[witnesses[0]]) > 1:
		// For the witness to be at fault instead, all that it hears would have to be out of each other's range.
		j.fault(Deaf, "It hears nobody, nor do the others that %s hears. Their cards probably filter out "+
			"other networks' frames: %s.", j.all[witnesses[0]].Name, SetupAdvice(j.Card.Setup))
	case witnesses != nil:
		j.fault(OneWay, "It hears nobody, though %s hears it well. Either it is deaf, so %s, "+
			"or that node's frames do not reach the air. A third radio nearby would tell.",
			j.all[witnesses[0]].Name, SetupAdvice(j.Card.Setup))
	default:
		j.note("It hears nobody, and is itself heard only faintly. It is probably at the edge of the others' range.")
	}
}

// judgeSilence blames the radio only if a neighbour that it hears well can itself hear.
func (j judge) judgeSilence() {
	for _, node := range slices.Sorted(maps.Keys(j.reach.hears[j.index])) {
		canHear := len(j.reach.hears[node]) > 0
		if canHear && slices.Contains(goodListeners(j.all, node), j.index) {
			j.fault(Unheard, "Nobody hears it, though it hears %s well. Its frames are very weak or never leave it, "+
				"or it ignores the bit rate and sends at one that does not carry so far.",
				j.all[node].Name)
			return
		}
	}
	j.note("Nobody hears it, so little could be measured. The nodes that it hears are faint or deaf.")
}

func (j judge) listListeners() {
	var listeners []Listener
	for _, h := range j.Presence.Heard {
		listeners = append(listeners, Listener{
			Node:     j.all[h.By].Name,
			Delivery: rounded(j.Presence.delivery(h), 2),
			Signal:   h.Signal,
		})
	}
	strength := func(l Listener) float64 {
		if l.Signal == nil {
			return math.Inf(-1)
		}
		return float64(*l.Signal)
	}
	slices.SortStableFunc(listeners, func(a, b Listener) int {
		return cmp.Or(cmp.Compare(b.Delivery, a.Delivery), cmp.Compare(strength(b), strength(a)))
	})
	j.result.Listeners = listeners[:min(len(listeners), listenersKept)]
}

// judgeWait reports whether the radio holds its broadcasts back. The other trials then had to leave it out.
func (j judge) judgeWait() (held bool) {
	wait, known := j.Presence.Wait()
	if !known {
		return false
	}
	j.result.BroadcastWait = new(wait.Seconds())
	if !IsHeld(wait, j.Backoff) {
		return false
	}
	j.fault(HeldBroadcasts, "Its broadcasts wait about %v, probably for a beacon, so nothing else could be measured: %s.",
		wait.Round(10*time.Millisecond), SetupAdvice(j.Card.Setup))
	return true
}

// judgeReadings looks at the signal strengths that the radio gives for others' frames.
func (j judge) judgeReadings(results []*Radio) {
	// Cards of one make differ by a few dB.
	const tolerance = 5
	switch {
	case j.result.Hears == 0:
		return
	case !j.reach.givesSignal[j.index] && slices.Contains(j.reach.givesSignal, true):
		j.fault(NoSignal, "It gives no signal strength for the frames that it hears.")
		return
	}
	excesses := j.excessReadings(results)
	slices.Sort(excesses)
	if j.result.PowerFallsShort() {
		// Paths lose as much one way as the other, so what is missing is this radio's power.
		if excesses != nil {
			j.result.PowerShortfall = new(rounded(excesses[len(excesses)/2], 1))
		}
		return
	}
	if len(excesses) < 2 {
		return // With one neighbour there is no telling whose error it is.
	}
	// Most of the neighbours must agree.
	low, high := excesses[(len(excesses)-1)/2], excesses[len(excesses)/2]
	if low > tolerance {
		j.fault(SignalError, "It reads signals about %.0f dB too strong, or sends that much too weakly.", low)
	}
	if high < -tolerance {
		j.fault(SignalError, "It reads signals about %.0f dB too weak, or sends that much too strongly.", -high)
	}
}

// excessReadings says, for each neighbour, by how much the link from it seems better than the link to it.
func (j judge) excessReadings(results []*Radio) (excesses []float64) {
	for _, neighbour := range slices.Sorted(maps.Keys(j.reach.hears[j.index])) {
		inward, inKnown := j.all[neighbour].gainTo(j.index)
		outward, outKnown := j.gainTo(neighbour)
		if inKnown && outKnown && !results[neighbour].PowerFallsShort() {
			excesses = append(excesses, inward-outward)
		}
	}
	return excesses
}

// gainTo is a listener's signal less the power that was sent, in dB, at the highest power.
func (e *Evidence) gainTo(listener int) (gain float64, known bool) {
	if len(e.Powers) == 0 {
		return 0, false
	}
	top := slices.MaxFunc(e.Powers, func(a, b Trial) int { return cmp.Compare(*a.Power, *b.Power) })
	for _, h := range top.Heard {
		if h.By == listener && h.Signal != nil && top.delivery(h) >= goodDelivery {
			return float64(*h.Signal - *cmp.Or(top.ReadBack, top.Power)), true
		}
	}
	return 0, false
}
