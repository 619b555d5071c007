package parser

import (
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/schema"
)

// A member is one name of a node set, with the place that gave it.
type member struct {
	name  string
	field *document.Field
	keys  *document.Field // its own keys, if the set is a map
}

// setWithKeys is the shape of a node set that may also be a map, in which its members have some keys.
func setWithKeys(keys ...schema.Member) *schema.Shape {
	own := schema.Optional(schema.Map(keys...))
	return schema.AnyOf(schema.NodeSet, schema.Entries(schema.NodePattern, own, 0, schema.Unlimited))
}

// members reads a node set: a pattern, a list of them, or a map from pattern to keys.
func members(f *document.Field) []member {
	isMap := f.Kind() == document.Map
	parts := f.Items()
	if isMap {
		parts = f.Entries()
	}
	if f.Given() && len(parts) == 0 {
		f.Fail("name at least one node")
	}
	var set []member
	seen := map[string]bool{}
	for _, part := range parts {
		var names []string
		var keys *document.Field
		if isMap {
			names = expandKey(part)
			keys = part
		} else {
			names = document.Get(part, nodeset.Expand)
		}
		if len(set)+len(names) > nodeset.MaxNames {
			part.Fail("a set may hold at most %d names", nodeset.MaxNames)
			break
		}
		for _, name := range names {
			if seen[name] {
				part.Fail("%s is named twice", name)
				return set
			}
			seen[name] = true
			set = append(set, member{name: name, field: part, keys: keys})
		}
	}
	return set
}

// expandKey lists the names that the key of a map's entry stands for.
func expandKey(entry *document.Field) []string {
	names, err := nodeset.Expand(entry.Name())
	if err != nil {
		entry.Fail("%v", err)
	}
	return names
}

// resolve returns the nodes that a name stands for: a node, a group, all, or the one node with that short name.
func (r *reader) resolve(m member) (nodes []int, isGroup bool) {
	if index, known := r.index[m.name]; known {
		return []int{index}, false
	}
	if group := r.groups[m.name]; group != nil {
		return group, true
	}
	longName, err := r.directory.Find(m.name)
	switch {
	case err != nil:
		m.field.Fail("%v", err)
	case longName != "":
		return []int{r.index[longName]}, false
	case len(r.names) > 0:
		m.field.Unknown("node", m.name, r.nodesAndGroups())
	}
	return nil, false
}

// nodesAndGroups lists the names of the nodes, and then those of the groups.
func (r *reader) nodesAndGroups() []string {
	return slices.Concat(r.names, slices.Sorted(maps.Keys(r.groups)))
}

// nodeSet reads a set of the experiment's nodes, in the order given.
func (r *reader) nodeSet(f *document.Field) []int {
	if f.Kind() == document.Map {
		f.Fail("expected node names, found a map")
		return nil
	}
	var nodes []int
	seen := map[int]bool{}
	for _, m := range members(f) {
		found, _ := r.resolve(m)
		for _, node := range found {
			if !seen[node] {
				seen[node] = true
				nodes = append(nodes, node)
			}
		}
	}
	return nodes
}

// oneNode reads a set that must hold a single node.
func (r *reader) oneNode(f *document.Field) (int, bool) {
	nodes := r.nodeSet(f)
	if len(nodes) > 1 {
		f.Fail("expected one node, found %d", len(nodes))
	}
	if len(nodes) != 1 {
		return 0, false
	}
	return nodes[0], true
}
