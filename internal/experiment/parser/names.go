package parser

import (
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/schema"
)

var (
	groupsKey = schema.Compound{
		Name:  "groups",
		Doc:   "Names for node sets.",
		Shape: schema.Entries(schema.Name, schema.NodeSet, 0, schema.Unlimited),
	}
	mapKey = schema.Compound{
		Name:  "map",
		Doc:   "The real nodes that stand for the file's: one for each in order, or a map by name.",
		Shape: schema.AnyOf(schema.NodeSet, schema.Entries(schema.NodePattern, schema.NodeSet, 0, schema.Unlimited)),
	}
)

// readGroups reads the named node sets. A group may hold the groups that come before it.
func (r *reader) readGroups(f *document.Field) {
	r.groups = map[string][]int{}
	for i := range r.Nodes {
		r.groups[nodeset.All] = append(r.groups[nodeset.All], i)
	}
	for _, entry := range f.Entries() {
		name := entry.Name()
		_, isNode := r.index[name]
		badName := nodeset.CheckName(name)
		switch {
		case isNode || name == nodeset.All:
			entry.Fail("this name is taken")
		case badName != nil:
			entry.Fail("%v", badName)
		case !entry.Given():
			entry.Fail("name at least one node")
		}
		r.groups[name] = r.nodeSet(entry)
	}
}

// readHosts gives nodes their hosts: all of them in order, or some by name.
func (r *reader) readHosts(f *document.Field) {
	if f.Kind() == document.Map {
		for _, entry := range f.Entries() {
			var nodes []int
			for _, name := range expandKey(entry) {
				found, _ := r.resolve(member{name: name, field: entry})
				nodes = append(nodes, found...)
			}
			r.assignHosts(entry, nodes)
		}
	} else if f.Given() {
		all := make([]int, len(r.Nodes))
		for i := range all {
			all[i] = i
		}
		r.assignHosts(f, all)
	}
	nodeOfHost := map[string]string{}
	for _, node := range r.Nodes {
		if other := nodeOfHost[node.Host]; other != "" {
			f.Fail("%s and %s would both be %s", other, node.Name, node.Host)
		}
		nodeOfHost[node.Host] = node.Name
	}
}

// assignHosts reads a set of hosts, and gives one to each of the nodes in turn.
func (r *reader) assignHosts(f *document.Field, nodes []int) {
	hosts := members(f)
	if len(hosts) != len(nodes) || f.Kind() == document.Map {
		if f.Err() == nil {
			f.Fail("expected a host for each of %d nodes, found %d", len(nodes), len(hosts))
		}
		return
	}
	for i, node := range nodes {
		r.Nodes[node].Host = hosts[i].name
	}
}
