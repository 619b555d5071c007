package parser

import (
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// readGroups lets a group hold those before it.
func (r *reader) readGroups(f *document.Field) {
	r.groups = map[string][]int{}
	for i := range r.Nodes {
		r.groups[nodeset.All] = append(r.groups[nodeset.All], i)
	}
	for _, entry := range f.Entries() {
		if _, isNode := r.index[entry.Name()]; isNode || entry.Name() == nodeset.All {
			entry.Fail("this name is taken")
		} else if err := nodeset.CheckName(entry.Name()); err != nil {
			entry.Fail("%v", err)
		} else if !entry.Given() {
			entry.Fail("name at least one node")
		}
		r.groups[entry.Name()] = r.nodeSet(entry)
	}
}

// readMap gives nodes their hosts: all of them in order, or some by name.
func (r *reader) readMap(f *document.Field) {
	if f.Kind() != document.Map && f.Given() {
		all := make([]int, len(r.Nodes))
		for i := range all {
			all[i] = i
		}
		r.host(all, f)
	} else {
		for _, entry := range f.Entries() {
			names, err := nodeset.Expand(entry.Name())
			if err != nil {
				entry.Fail("%v", err)
			}
			var nodes []int
			for _, name := range names {
				found, _ := r.resolve(member{name: name, field: entry})
				nodes = append(nodes, found...)
			}
			r.host(nodes, entry)
		}
	}
	users := map[string]string{}
	for _, node := range r.Nodes {
		if other := users[node.Host]; other != "" {
			f.Fail("%s and %s would both be %s", other, node.Name, node.Host)
		}
		users[node.Host] = node.Name
	}
}

func (r *reader) host(nodes []int, f *document.Field) {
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
