package parser

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
)

// parents holds, for each node that a tree has reached, the node before it. The source is its own parent.
type parents map[int]int

// readTree builds a tree from the paths given, and takes shortest paths to the
// receivers that they leave out.
func (r *reader) readTree(paths, blamed *document.Field, flow *spec.Flow) spec.Tree {
	if paths.Err() != nil {
		return nil
	}
	parentOf := parents{flow.Source: flow.Source}
	for _, path := range pathsIn(paths) {
		r.addPath(path, flow, parentOf)
	}
	flow.Given = append(flow.Given, spec.NewTree(flow, parentOf))
	isLeftOut := func(receiver spec.Receiver) bool {
		_, reached := parentOf[receiver.Node]
		return !reached
	}
	if r.measuresRoutes() && !r.endsInNetwork(flow) && slices.ContainsFunc(flow.Receivers, isLeftOut) {
		flow.Measured = true
	}
	r.extendTree(flow.Source, parentOf)
	if at := slices.IndexFunc(flow.Receivers, isLeftOut); at >= 0 {
		ways := "wires or links"
		if r.endsInNetwork(flow) {
			ways = "wires or shared ssid"
		}
		blamed.Fail("no %s lead from %s to %s", ways, r.names[flow.Source], r.names[flow.Receivers[at].Node])
		return nil
	}
	return spec.NewTree(flow, parentOf)
}

// measuresRoutes reports whether the file leaves it to measurement which radios reach each other.
func (r *reader) measuresRoutes() bool {
	return len(r.Links) == 0 && !r.noRadios && len(r.Nodes) <= spec.MaxMeasuredNodes
}

// pathsIn takes a list of several plain names for one path without the outer brackets.
func pathsIn(f *document.Field) []*document.Field {
	items := f.Items()
	isNested := func(item *document.Field) bool { return item.Kind() != document.Scalar }
	if len(items) > 1 && !slices.ContainsFunc(items, isNested) {
		return []*document.Field{f}
	}
	return items
}

func (r *reader) addPath(f *document.Field, flow *spec.Flow, parentOf parents) {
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
		if parent, reached := parentOf[node]; reached && parent != from {
			f.Fail("%s is reached from both %s and %s: the paths must make a tree",
				r.names[node], r.names[parent], r.names[from])
			return
		}
		if !slices.Contains(r.neighbours(from), node) {
			f.Fail("there is no wire or link from %s to %s", r.names[from], r.names[node])
			return
		}
		parentOf[node] = from
	}
	if last := path[len(path)-1]; flow.ReceiverAt(last) < 0 {
		f.Fail("a path ends at a receiver, and %s is not one", r.names[last])
	}
}

// extendTree is a breadth-first search that keeps the parents already chosen.
func (r *reader) extendTree(source int, parentOf parents) {
	visited := map[int]bool{source: true}
	for queue := []int{source}; len(queue) > 0 && len(parentOf) < len(r.Nodes); queue = queue[1:] {
		from := queue[0]
		for _, node := range r.neighbours(from) {
			parent, chosen := parentOf[node]
			if visited[node] || chosen && parent != from {
				continue
			}
			visited[node] = true
			parentOf[node] = from
			queue = append(queue, node)
		}
	}
}

// neighbours lists the nodes that are one hop away, those on wires first. In a file that lists no
// links, every radio is a neighbour.
func (r *reader) neighbours(node int) (nodes []int) {
	nodes = slices.Clone(r.wiredTo[node])
	// A network's radios reach each other through their access point, and no others.
	if r.inNetwork(node) {
		return append(nodes, r.networkOf(node)...)
	}
	for _, link := range r.Links {
		if link.From == node && !r.inNetwork(link.To) {
			nodes = append(nodes, link.To)
		}
	}
	if len(r.Links) == 0 && !r.noRadios {
		for other := range r.Nodes {
			if !r.inNetwork(other) {
				nodes = append(nodes, other)
			}
		}
	}
	return nodes
}
