package parser

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
)

// readTree builds a tree from the paths given, and takes shortest paths to the
// receivers that they leave out.
func (r *reader) readTree(paths, blamed *document.Field, flow *spec.Flow) (tree spec.Tree) {
	if paths.Err() != nil {
		return nil
	}
	parents := map[int]int{flow.Source: flow.Source}
	items := paths.Items()
	if len(items) > 1 && !slices.ContainsFunc(items, func(item *document.Field) bool { return item.Kind() != document.Scalar }) {
		items = []*document.Field{paths} // one path, without the outer brackets
	}
	for _, item := range items {
		r.addPath(item, flow, parents)
	}
	r.extendTree(flow.Source, parents)

	behind := map[int]int{}
	for _, receiver := range flow.Receivers {
		if _, reached := parents[receiver.Node]; !reached {
			blamed.Fail("no wires or links lead from %s to %s", r.names[flow.Source], r.names[receiver.Node])
			return nil
		}
		for node := receiver.Node; node != flow.Source; node = parents[node] {
			behind[node]++
		}
	}
	for next := []int{flow.Source}; len(next) > 0; next = next[1:] {
		for node := range r.Nodes {
			if behind[node] > 0 && parents[node] == next[0] {
				tree, next = append(tree, spec.Hop{From: next[0], To: node, Receivers: behind[node]}), append(next, node)
			}
		}
	}
	return tree
}

func (r *reader) addPath(f *document.Field, flow *spec.Flow, parents map[int]int) {
	path := r.nodeSet(f)
	if f.Err() != nil {
		return
	}
	if path[0] != flow.Source {
		f.Fail("a path starts at the source, %s", r.names[flow.Source])
		return
	}
	for i, node := range path[1:] {
		from := path[i]
		if parent, reached := parents[node]; reached && parent != from {
			f.Fail("%s is reached from both %s and %s: the paths must make a tree", r.names[node], r.names[parent], r.names[from])
			return
		} else if !slices.Contains(r.neighbours(from), node) {
			f.Fail("there is no wire or link from %s to %s", r.names[from], r.names[node])
			return
		}
		parents[node] = from
	}
	if last := path[len(path)-1]; flow.ReceiverAt(last) < 0 {
		f.Fail("a path ends at a receiver, and %s is not one", r.names[last])
	}
}

// extendTree is a breadth-first search that keeps the parents already chosen.
func (r *reader) extendTree(source int, parents map[int]int) {
	visited := map[int]bool{source: true}
	for next := []int{source}; len(next) > 0 && len(parents) < len(r.Nodes); next = next[1:] {
		for _, node := range r.neighbours(next[0]) {
			if parent, chosen := parents[node]; !visited[node] && (!chosen || parent == next[0]) {
				visited[node], parents[node], next = true, next[0], append(next, node)
			}
		}
	}
}

// neighbours lists those by wire first. Without links, every radio is one.
func (r *reader) neighbours(node int) (nodes []int) {
	for _, w := range r.Wires {
		if at := slices.Index(w.Between[:], node); at >= 0 {
			nodes = append(nodes, w.Between[1-at])
		}
	}
	for _, l := range r.Links {
		if l.From == node {
			nodes = append(nodes, l.To)
		}
	}
	for other := 0; other < len(r.Nodes) && len(r.Links) == 0 && !r.noRadios; other++ {
		nodes = append(nodes, other)
	}
	return nodes
}
