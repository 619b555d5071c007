package warning

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/text/nodeset"
)

// linesOfAKind is how many different texts of one kind are shown, by its weight.
var linesOfAKind = [...]int{Note: 3, Caution: 5, Grave: 20}

// mostCounted bounds the memory of a long run in which each warning has another text.
const mostCounted = 1000

// A List gathers a run's warnings. The zero value is empty.
type List struct {
	groups []*group // in the order in which their kinds first came
}

// A group holds the warnings of one kind.
type group struct {
	kind    Kind
	entries []*entry
}

// An entry is one text, and the nodes of which it was said.
type entry struct {
	text     string
	nodes    []string
	singular bool // the text calls its node "it"
}

// Add takes a warning, and reports whether it was new.
func (l *List) Add(w Warning) bool {
	g := l.groupOf(w.Kind)
	at := slices.IndexFunc(g.entries, func(e *entry) bool { return e.text == w.Text })
	if at >= 0 {
		return g.entries[at].addNode(w.Node)
	}
	if len(g.entries) == mostCounted {
		return false
	}
	e := &entry{text: w.Text, singular: w.singular}
	e.addNode(w.Node)
	g.entries = append(g.entries, e)
	return true
}

func (l *List) groupOf(kind Kind) *group {
	for _, g := range l.groups {
		if g.kind == kind {
			return g
		}
	}
	g := &group{kind: kind}
	l.groups = append(l.groups, g)
	return g
}

func (e *entry) addNode(node string) bool {
	if node == "" || slices.Contains(e.nodes, node) {
		return false
	}
	e.nodes = append(e.nodes, node)
	return true
}

// Merged returns the warnings with the gravest first. Each kind has a few lines at most,
// so that none can push another out.
func (l *List) Merged() []Warning {
	groups := slices.Clone(l.groups)
	slices.SortStableFunc(groups, func(a, b *group) int { return cmp.Compare(b.kind.Weight, a.kind.Weight) })
	var merged []Warning
	for _, g := range groups {
		merged = append(merged, g.merged()...)
	}
	return merged
}

func (g *group) merged() []Warning {
	shown := min(len(g.entries), linesOfAKind[g.kind.Weight])
	merged := make([]Warning, shown)
	for i, e := range g.entries[:shown] {
		merged[i] = Warning{Kind: g.kind, Text: e.text}
		if e.nodes != nil {
			merged[i].Node = nodeset.Brief(slices.SortedFunc(slices.Values(e.nodes), nodeset.Compare))
		}
		if len(e.nodes) > 1 && e.singular {
			merged[i].Node = "each of " + merged[i].Node
		}
	}
	last := &merged[shown-1]
	switch more := len(g.entries) - shown; {
	case len(g.entries) == mostCounted:
		last.Text += fmt.Sprintf(" (and %d or more like it)", more)
	case more > 0:
		last.Text += fmt.Sprintf(" (and %d more like it)", more)
	}
	return merged
}
