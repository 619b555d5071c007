package spec

import (
	"maps"
	"slices"
)

// MaxTrees is the most trees that one flow may be given.
const MaxTrees = 16

// Routes are the trees that a flow takes. Tree and Trees are both nil if it floods, or finds its own way.
type Routes struct {
	// Tree carries every packet.
	Tree Tree
	// Trees share the packets among them.
	Trees []Tree
	// Measured says that the controller finds the routes, by measured links. The trees above are
	// then only a first guess, in which every radio is one hop away.
	Measured bool
	// Given has, for each tree, the hops that the file's paths fix.
	Given []Tree
}

// AllTrees lists Tree, or else Trees.
func (r Routes) AllTrees() []Tree {
	if r.Trees == nil && r.Tree != nil {
		return []Tree{r.Tree}
	}
	return r.Trees
}

// SetTrees replaces what AllTrees lists. A tree that reaches nobody is empty, and not nil.
func (r *Routes) SetTrees(trees []Tree) {
	if r.Trees != nil {
		r.Trees = trees
		return
	}
	r.Tree = append(Tree{}, trees[0]...)
}

// Hops lists the hops of all of the trees.
func (r Routes) Hops() []Hop { return slices.Concat(r.Tree, slices.Concat(r.Trees...)) }

// A Tree lists each hop after its parent.
type Tree []Hop

// NewTree lists, breadth first, the hops that lead to some receiver. It is given each node's parent.
func NewTree(flow *Flow, parents map[int]int) Tree {
	receiversBehind := map[int]int{}
	for _, receiver := range flow.Receivers {
		if _, reached := parents[receiver.Node]; !reached {
			continue
		}
		for node := receiver.Node; node != flow.Source; node = parents[node] {
			receiversBehind[node]++
		}
	}
	children := map[int][]int{}
	for _, node := range slices.Sorted(maps.Keys(receiversBehind)) {
		children[parents[node]] = append(children[parents[node]], node)
	}
	var tree Tree
	for queue := []int{flow.Source}; len(queue) > 0; queue = queue[1:] {
		for _, node := range children[queue[0]] {
			tree = append(tree, Hop{From: queue[0], To: node, Receivers: receiversBehind[node]})
			queue = append(queue, node)
		}
	}
	return tree
}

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
