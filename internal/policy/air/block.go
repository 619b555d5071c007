package air

import (
	"cmp"
	"slices"
)

// worthOverlapping is the least gain for which the senders of a block may send at once.
const worthOverlapping = 1.1

// Groups parts some items into sets that have nothing to do with each other, and so can each have all
// of the time. Both the sets and their members keep the order of the items.
func Groups[T any](items []T, tied func(a, b T) bool) (groups [][]T) {
	grouped := make([]bool, len(items))
	for first := range items {
		if grouped[first] {
			continue
		}
		grouped[first] = true
		members := []int{first}
		for i := 0; i < len(members); i++ {
			for other := range items {
				if !grouped[other] && tied(items[members[i]], items[other]) {
					grouped[other] = true
					members = append(members, other)
				}
			}
		}
		slices.Sort(members)
		var group []T
		for _, member := range members {
			group = append(group, items[member])
		}
		groups = append(groups, group)
	}
	return groups
}

// Arrange makes a block of senders whose times must keep their proportions and their order, as those
// of a coded flow must. It is given the parts' lengths, and sets their starts. Both are then shares of the
// whole block, whose length it returns in the unit that it was given.
func Arrange(parts []*Part, conflict func(a, b *Part) bool) (length float64) {
	total := 0.0
	for _, part := range parts {
		total += part.Length
	}
	length = pack(parts, conflict)
	if length*worthOverlapping > total {
		length = pack(parts, func(_, _ *Part) bool { return true })
	}
	for _, part := range parts {
		part.Start /= length
		part.Length /= length
	}
	return length
}

// pack starts each part as early as those before it allow, and returns when the last one ends.
func pack(parts []*Part, conflict func(a, b *Part) bool) (end float64) {
	for i, part := range parts {
		rivals := slices.DeleteFunc(slices.Clone(parts[:i]), func(other *Part) bool { return !conflict(part, other) })
		slices.SortFunc(rivals, func(a, b *Part) int { return cmp.Compare(a.Start, b.Start) })
		part.Start = 0
		for _, rival := range rivals {
			if part.Start+part.Length > rival.Start {
				part.Start = max(part.Start, rival.Start+rival.Length)
			}
		}
		end = max(end, part.Start+part.Length)
	}
	return end
}
