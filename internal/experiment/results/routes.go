package results

import (
	"fmt"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// maxHiddenPairs is the most that a summary lists.
const maxHiddenPairs = 100

// A Route is the hops that a flow took, from its time until the next route's.
type Route struct {
	From float64 `json:"from_s"`
	Hops []Hop   `json:"hops"`
}

// A Hop is one of a route's.
type Hop struct {
	From string `json:"from"`
	To   string `json:"to"`
	// Tree counts from 0, for a flow that has several.
	Tree int `json:"tree,omitempty"`
}

// A HiddenPair is two senders that do not hear each other, and the listeners at which their frames meet.
type HiddenPair struct {
	Senders [2]string `json:"senders"`
	At      []string  `json:"at"`
}

// NewHiddenPair names the nodes.
func NewHiddenPair(names []string, senders [2]int, listeners []int) HiddenPair {
	pair := HiddenPair{Senders: [2]string{names[senders[0]], names[senders[1]]}}
	for _, listener := range listeners {
		pair.At = append(pair.At, names[listener])
	}
	return pair
}

func (p HiddenPair) String() string {
	return fmt.Sprintf("%s and %s are hidden from each other, and their frames meet at %s",
		p.Senders[0], p.Senders[1], nodeset.Brief(p.At))
}

// AddHidden adds a pair, unless the summary has enough.
func (s *Summary) AddHidden(names []string, senders [2]int, listeners []int) {
	if len(s.Hidden) < maxHiddenPairs {
		s.Hidden = append(s.Hidden, NewHiddenPair(names, senders, listeners))
	}
}

// HopsOf names the hops of a flow's trees.
func HopsOf(names []string, trees []spec.Tree) []Hop {
	hops := []Hop{}
	for i, tree := range trees {
		for _, hop := range tree {
			hops = append(hops, Hop{From: names[hop.From], To: names[hop.To], Tree: i})
		}
	}
	return hops
}

// DescribeHops joins them into paths, such as "a > b > c, b > d". Several trees are parted by semicolons.
func DescribeHops(hops []Hop) string {
	var text strings.Builder
	left := slices.Clone(hops)
	for tree := 0; len(left) > 0; {
		hop := left[0]
		switch {
		case text.Len() == 0:
		case hop.Tree != tree:
			text.WriteString("; ")
		default:
			text.WriteString(", ")
		}
		tree = hop.Tree
		text.WriteString(hop.From)
		passed := []string{hop.From} // Hops that the nodes chose may lead back.
		leadsOn := func(next Hop) bool {
			return next.From == hop.To && next.Tree == tree && !slices.Contains(passed, next.To)
		}
		for at := 0; at >= 0; {
			hop = left[at]
			passed = append(passed, hop.To)
			left = slices.Delete(left, at, at+1)
			text.WriteString(" > " + hop.To)
			at = slices.IndexFunc(left, leadsOn)
		}
	}
	return text.String()
}
