package core

import (
	"iter"
	"slices"
	"strings"
)

// A senderTable keeps a value for each node that has been heard. One is looked up for every
// frame, and all are listed by name in every report, so neither takes a map or a sort.
type senderTable[T any] struct {
	names []string // of all the run's nodes; only byName needs them
	// places has, for each node, one more than its place in entries, or 0.
	places  []uint16
	entries []senderEntry[T]
	// unsorted says that an entry has been added since they were last put in the order of their names.
	unsorted bool
}

type senderEntry[T any] struct {
	node  int
	value T
}

// of returns a sender's value, which is zero at first. The pointer lasts until the next call of any method.
func (t *senderTable[T]) of(node int) *T {
	if node >= len(t.places) {
		t.places = append(t.places, make([]uint16, node+1-len(t.places))...)
	}
	if t.places[node] == 0 {
		t.entries = append(t.entries, senderEntry[T]{node: node})
		t.places[node] = uint16(len(t.entries))
		t.unsorted = true
	}
	return &t.entries[t.places[node]-1].value
}

func (t *senderTable[T]) len() int { return len(t.entries) }

// nodes are those that have been heard, in rising order.
func (t *senderTable[T]) nodes() (nodes []int) {
	for node, place := range t.places {
		if place > 0 {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

// byName yields each sender's name and value, in the order of the names.
func (t *senderTable[T]) byName() iter.Seq2[string, *T] {
	if t.unsorted {
		t.sort()
	}
	return func(yield func(string, *T) bool) {
		for i := range t.entries {
			if !yield(t.names[t.entries[i].node], &t.entries[i].value) {
				return
			}
		}
	}
}

func (t *senderTable[T]) sort() {
	slices.SortFunc(t.entries, func(a, b senderEntry[T]) int { return strings.Compare(t.names[a.node], t.names[b.node]) })
	for place, entry := range t.entries {
		t.places[entry.node] = uint16(place + 1)
	}
	t.unsorted = false
}
