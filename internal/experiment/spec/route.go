package spec

import "slices"

// MaxTrees is the most that one flow may be given.
const MaxTrees = 16

// Routes are the ways that the file gives a flow. Both are nil if it floods, or finds its own.
type Routes struct {
	// Tree carries every packet.
	Tree Tree
	// Trees share the packets among them.
	Trees []Tree
}

// Hops lists those of all of the trees.
func (r Routes) Hops() []Hop { return slices.Concat(r.Tree, slices.Concat(r.Trees...)) }

// A Tree lists each hop after its parent.
type Tree []Hop

// A Hop is a link of a tree. It takes the wire between its ends if there is one, and otherwise the air.
type Hop struct {
	From, To  int
	Receivers int // at To and beyond
}

// HopTo returns the index of the hop that reaches a node, or -1.
func (t Tree) HopTo(node int) int {
	return slices.IndexFunc(t, func(h Hop) bool { return h.To == node })
}

// Path lists the hops from a node back to the source.
func (t Tree) Path(node int) (hops []Hop) {
	for at := t.HopTo(node); at >= 0 && len(hops) < len(t); at = t.HopTo(t[at].From) {
		hops = append(hops, t[at])
	}
	return hops
}

// Behind lists the flow's receivers, by their index, that a tree reaches through a node.
func (f *Flow) Behind(t Tree, node int) (receivers []int) {
	for i, r := range f.Receivers {
		if Tree(t.Path(r.Node)).HopTo(node) >= 0 {
			receivers = append(receivers, i)
		}
	}
	return receivers
}
