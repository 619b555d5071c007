package parser

import (
	"maps"
	"regexp"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
)

// A member is one name of a node set, with the place that gave it.
type member struct {
	name  string
	field *document.Field
	keys  *document.Field // its own keys, if the set is a map
}

// members reads a node set: a pattern, a list of them, or a map from pattern to keys.
func members(f *document.Field) []member {
	isMap, parts := f.Kind() == document.Map, f.Items()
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
			var err error
			if names, err = nodeset.Expand(part.Name()); err != nil {
				part.Fail("%v", err)
			}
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
			set = append(set, member{name, part, keys})
		}
	}
	return set
}

// spellOutSet rewrites a node set as a map with one entry for each node, so that
// an override can give one of them a key.
func spellOutSet(v *document.Value) {
	if v.Key != "nodes" && v.Key != "receivers" {
		return
	}
	root := document.Root(v)
	set := members(root)
	if root.Err() != nil {
		return
	}
	var entries []*document.Value
	for _, m := range set {
		entry := &document.Value{Place: v.Place}
		if m.keys != nil {
			entry = v.Child(m.keys.Name()).Copy()
		}
		entry.Key = m.name
		entries = append(entries, entry)
	}
	v.Kind, v.Text, v.Children = document.Map, "", entries
}

func (r *reader) readNodes(f, shared *document.Field) {
	defaults := readRadio(shared, spec.Radio{})
	shared.Close()
	r.index = map[string]int{}
	for i, m := range members(f) {
		node := spec.Node{Name: m.name, Host: m.name, Radio: defaults, PowerResponse: 1}
		if m.name == nodeset.All {
			m.field.Fail("here the nodes must be named: all stands for them elsewhere in the file")
		}
		if m.keys != nil {
			node.At = position(m.keys.Key("at"))
			node.Radio = readRadio(m.keys, defaults)
			if share, given := document.Read(m.keys.Key("power_response"), quantity.Probability); given {
				node.PowerResponse = share
			}
			node.Optional = document.Get(m.keys.Key("optional"), document.Truth)
			m.keys.Close()
			r.noRadios = r.noRadios && node.Radio.IsZero()
		}
		r.index[m.name] = i
		r.Nodes, r.names, r.nodeFields = append(r.Nodes, node), append(r.names, m.name), append(r.nodeFields, m.field)
	}
	r.directory = nodeset.NewDirectory(r.names)
}

// markWired spares the radios of the nodes that no radio hop touches.
func (r *reader) markWired() {
	for i := range r.Nodes {
		linked := slices.ContainsFunc(r.Links, func(l spec.Link) bool { return l.From == i || l.To == i })
		wired := slices.ContainsFunc(r.Wires, func(w spec.Wire) bool { return w.Between[0] == i || w.Between[1] == i })
		onAir := slices.ContainsFunc(r.Flows, func(f spec.Flow) bool { return f.Transport.Floods })
		r.Nodes[i].Wired = r.noRadios || wired && len(r.Links) > 0 && !linked && !onAir
	}
}

// radioKey returns the place from which a node has a radio key.
func (r *reader) radioKey(node int, key string) *document.Field {
	if own := r.nodeFields[node]; own.Kind() == document.Map && own.Key(key).Given() {
		return own.Key(key)
	}
	return r.root.Key("radio").Key(key)
}

var groupOverride = regexp.MustCompile(`^nodes\.([^=]*\][\w-]*)(\.[a-z_]+=.*)$`)

// forEachNode turns an override of nodes.node[1-3].power into one for each node.
func forEachNode(override string) []string {
	parts := groupOverride.FindStringSubmatch(override)
	if parts == nil {
		return []string{override}
	}
	names, err := nodeset.Expand(parts[1])
	if err != nil {
		return []string{override}
	}
	for i, name := range names {
		names[i] = "nodes." + name + parts[2]
	}
	return names
}

func position(f *document.Field) *channel.Point {
	const farthest = 1e7
	var at [3]float64
	items := f.Items()
	if len(items) != 2 && len(items) != 3 {
		if f.Given() {
			f.Fail("expected x, y and perhaps z, such as [12, 3.5]")
		}
		return nil
	}
	for i, item := range items {
		at[i] = document.Get(item, quantity.Between(quantity.Metres, -farthest, farthest))
	}
	return &channel.Point{X: at[0], Y: at[1], Z: at[2]}
}

// resolve returns the nodes that a name stands for: a node, a group, all, or the one node with that short name.
func (r *reader) resolve(m member) (nodes []int, several bool) {
	if index, known := r.index[m.name]; known {
		return []int{index}, false
	} else if group := r.groups[m.name]; group != nil {
		return group, true
	}
	if name, err := r.directory.Find(m.name); err != nil {
		m.field.Fail("%v", err)
	} else if name != "" {
		return []int{r.index[name]}, false
	} else if len(r.names) > 0 {
		m.field.Unknown("node", m.name, slices.Concat(r.names, slices.Sorted(maps.Keys(r.groups))))
	}
	return nil, false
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
				seen[node], nodes = true, append(nodes, node)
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
