package air

import (
	"cmp"
	"slices"
)

// A slot is a set of claims that send at once, by their index in a group, and its share of the cycle.
type slot struct {
	members []int // in order
	length  float64
}

// A division divides the cycle among one group of claims.
type division struct {
	// weightAt gives a claim's weight for some shares. It must fall as its own share grows.
	weightAt func(claim int, shares []float64) float64
	// worth is about what the heaviest set weighs.
	worth     float64
	conflicts [][]bool
	slots     []slot
	shares    []float64 // by claim
}

const (
	// tolerance is by how much a slot may weigh less than the heaviest set.
	tolerance = 0.005
	// maxSweeps bounds the work of one round. The next goes on from there.
	maxSweeps = 60
	// A slot that is shorter than negligibleSlot is not worth the turns that it makes.
	negligibleSlot = 0.004
)

// start begins from earlier slots, whose members may by now conflict, and gives each new claim some time.
func (d *division) start(earlier []slot, seen func(claim int) bool) {
	count := len(d.conflicts)
	d.shares = make([]float64, count)
	for _, s := range earlier {
		d.add(d.compatible(s.members), s.length)
	}
	for claim := range count {
		if d.shares[claim] == 0 && !seen(claim) {
			d.add(d.filled([]int{claim}), 1/float64(count))
		}
	}
	if d.slots == nil {
		d.add(nil, 1)
	}
	d.normalise()
}

// compatible keeps as many of some claims as do not conflict, the earlier first.
func (d *division) compatible(wanted []int) (members []int) {
	for _, claim := range wanted {
		if !slices.ContainsFunc(members, func(member int) bool { return member == claim || d.conflicts[claim][member] }) {
			members = append(members, claim)
		}
	}
	slices.Sort(members)
	return members
}

// filled adds to a set all other claims that fit.
func (d *division) filled(members []int) []int {
	wanted := slices.Clone(members)
	for claim := range d.conflicts {
		wanted = append(wanted, claim)
	}
	return d.compatible(wanted)
}

// generous returns a division in which no time is left over. The slots grow to fill the cycle, each
// takes in whoever else fits, and every claim has about its least share.
func (d *division) generous(least []float64) *division {
	g := &division{conflicts: d.conflicts, shares: make([]float64, len(d.shares))}
	for _, s := range d.slots {
		if len(s.members) > 0 {
			g.add(d.filled(s.members), s.length)
		}
	}
	g.normalise()
	// Making room shrinks every slot, so the short ones are topped up again.
	const topUps = 4
	for range topUps {
		g.topUp(least)
		g.normalise()
	}
	return g
}

// topUp gives each claim its least share. A claim without a slot gets a new one, with whoever else fits in it.
func (d *division) topUp(least []float64) {
	for claim, wanted := range least {
		if d.shares[claim] >= wanted {
			continue
		}
		// One slot has to hold it all, or no frame would fit.
		grown := slot{members: d.filled([]int{claim})}
		for _, s := range d.slots {
			if slices.Contains(s.members, claim) && s.length > grown.length {
				grown = s
			}
		}
		d.add(grown.members, wanted-grown.length)
	}
}

// add gives a set some more time, or takes it away.
func (d *division) add(members []int, length float64) {
	at := d.find(members)
	if at < 0 {
		at = len(d.slots)
		d.slots = append(d.slots, slot{members: members})
	}
	d.slots[at].length += length
	for _, claim := range members {
		d.shares[claim] += length
	}
	if d.slots[at].length <= 0 {
		d.slots = slices.Delete(d.slots, at, at+1)
	}
}

func (d *division) normalise() {
	total := 0.0
	for _, s := range d.slots {
		total += s.length
	}
	for i := range d.slots {
		d.slots[i].length /= total
	}
	clear(d.shares)
	for _, s := range d.slots {
		for _, claim := range s.members {
			d.shares[claim] += s.length
		}
	}
}

// settle moves time from light slots to heavy sets until every slot is among the heaviest. That is the
// pairwise Frank-Wolfe method, for the sum of what the claims gain.
func (d *division) settle() {
	weights := make([]float64, len(d.shares))
	weigh := func(members []int) (sum float64) {
		for _, claim := range members {
			sum += weights[claim]
		}
		return sum
	}
	for sweep := range maxSweeps {
		for claim := range weights {
			weights[claim] = d.weightAt(claim, d.shares)
		}
		var sets [][]int
		for _, s := range d.slots {
			sets = append(sets, s.members)
		}
		slices.SortStableFunc(sets, func(a, b []int) int { return cmp.Compare(weigh(a), weigh(b)) })
		// A new set makes for more turns, so it must be clearly heavier than those in use.
		heaviest := Heaviest(weights, d.conflicts)
		if weigh(heaviest) > weigh(sets[len(sets)-1])+tolerance*d.worth {
			sets = append(sets, heaviest)
		}
		if weigh(sets[len(sets)-1]) <= weigh(sets[0])+tolerance*d.worth {
			break
		}
		d.sweep(sets, sweep%2 == 0)
	}
	d.dropNegligible()
}

// sweep takes sets from the lightest to the heaviest, and has each trade time with one other. Pairing the
// extremes alone would stall, since a short slot's weight swings with the least change.
func (d *division) sweep(sets [][]int, withLongest bool) {
	if !withLongest {
		for i := range len(sets) / 2 {
			d.move(sets[i], sets[len(sets)-1-i])
		}
		return
	}
	longest := slices.MaxFunc(d.slots, func(a, b slot) int { return cmp.Compare(a.length, b.length) }).members
	for _, set := range sets {
		d.move(longest, set)
		d.move(set, longest)
	}
}

// move gives a set as much of another's time as is worth it.
func (d *division) move(from, to []int) {
	at := d.find(from)
	if at < 0 || slices.Equal(from, to) {
		return
	}
	if length := d.worthMoving(d.slots[at], to); length > 0 {
		d.add(from, -length)
		d.add(to, length)
	}
}

// find returns the index of a set's slot, or -1.
func (d *division) find(members []int) int {
	return slices.IndexFunc(d.slots, func(s slot) bool { return slices.Equal(s.members, members) })
}

// worthMoving is how much of a slot's time a set can take before the two weigh the same.
func (d *division) worthMoving(from slot, to []int) float64 {
	const halvings = 16
	gainers := without(to, from.members)
	losers := without(from.members, to)
	shares := slices.Clone(d.shares)
	stillGains := func(length float64) bool {
		for _, claim := range gainers {
			shares[claim] = d.shares[claim] + length
		}
		for _, claim := range losers {
			shares[claim] = d.shares[claim] - length
		}
		gain := 0.0
		for _, claim := range gainers {
			gain += d.weightAt(claim, shares)
		}
		for _, claim := range losers {
			gain -= d.weightAt(claim, shares)
		}
		return gain > 0
	}
	if !stillGains(0) {
		return 0
	}
	if stillGains(from.length) {
		return from.length
	}
	low, high := 0.0, from.length
	for range halvings {
		middle := (low + high) / 2
		if stillGains(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

func without(members, others []int) []int {
	return slices.DeleteFunc(slices.Clone(members), func(claim int) bool { return slices.Contains(others, claim) })
}

// dropNegligible keeps a short slot only if some claim has most of its time there.
func (d *division) dropNegligible() {
	for _, s := range slices.Clone(d.slots) {
		isNeeded := slices.ContainsFunc(s.members, func(claim int) bool { return d.shares[claim] < 2*s.length })
		if s.length < negligibleSlot && !isNeeded && len(d.slots) > 1 {
			d.add(s.members, -s.length)
		}
	}
	d.normalise()
}

// inOrder arranges slots as a Gray code does: those with the first claim come first, and within both
// halves those with the next claim meet in the middle. So each claim's slots mostly join into one turn.
func inOrder(slots []slot, claim int, membersFirst bool) []slot {
	if len(slots) <= 1 {
		return slots
	}
	var first, second []slot
	for _, s := range slots {
		if slices.Contains(s.members, claim) == membersFirst {
			first = append(first, s)
		} else {
			second = append(second, s)
		}
	}
	if first == nil || second == nil {
		return inOrder(slots, claim+1, membersFirst)
	}
	return slices.Concat(inOrder(first, claim+1, false), inOrder(second, claim+1, true))
}

// An interval is a stretch of the cycle, in shares of it.
type interval struct{ start, end float64 }

// intervals lists each claim's, once the slots are in order.
func (d *division) intervals() [][]interval {
	all := make([][]interval, len(d.shares))
	start := 0.0
	for _, s := range inOrder(d.slots, 0, true) {
		end := start + s.length
		for _, claim := range s.members {
			if last := len(all[claim]) - 1; last >= 0 && all[claim][last].end == start {
				all[claim][last].end = end
			} else {
				all[claim] = append(all[claim], interval{start: start, end: end})
			}
		}
		start = end
	}
	return all
}
