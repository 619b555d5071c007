package parser

import (
	"fmt"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
)

// readRelays takes needed, all, or the nodes that may relay.
func (r *reader) readRelays(f *document.Field, flow *spec.Flow) {
	if f.Kind() == document.Scalar {
		word := spec.Forwarding(document.Get(f, anyText))
		if word == spec.Planned || word == spec.Flooded {
			flow.Forwarding = word
			flow.ForwardingGiven = true
			return
		}
		if named := members(f); len(named) == 1 && !r.knowsName(named[0].name) {
			r.refuseRelays(f, named[0].name)
			return
		}
	}
	flow.Relays = r.nodeSet(f)
}

// knowsName reports whether a name stands for any node or group.
func (r *reader) knowsName(name string) bool {
	_, isNode := r.index[name]
	longName, ambiguous := r.directory.Find(name)
	return isNode || r.groups[name] != nil || longName != "" || ambiguous != nil
}

func (r *reader) refuseRelays(f *document.Field, word string) {
	known := slices.Concat([]string{string(spec.Planned)}, r.names, slices.Sorted(maps.Keys(r.groups)))
	suggestion := ""
	if nearest := document.Nearest(word, known); nearest != "" {
		suggestion = fmt.Sprintf(" (did you mean %s?)", nearest)
	}
	f.Fail("unknown node %q%s: write needed, all, or the nodes that may relay; for no relays, name only the source", word, suggestion)
}

// chooseForwarding gives coded flows their default, which depends on the medium and the allocator.
func (r *reader) chooseForwarding() {
	obstacle := r.obstacleToPlanning()
	var chosen []spec.Forwarding
	for i := range r.Flows {
		flow := &r.Flows[i]
		if flow.Transport != spec.Coded {
			continue
		}
		switch {
		case flow.Forwarding == spec.Planned && obstacle != "":
			r.root.Key("flows").Key(flow.Name).Key("relays").Fail("%s: use relays: all", obstacle)
		case flow.ForwardingGiven:
		case r.Medium.Model == spec.WiFi && obstacle == "":
			flow.Forwarding = spec.Planned
		default:
			flow.Forwarding = spec.Flooded
		}
		chosen = append(chosen, flow.Forwarding)
	}
	mixed := slices.Contains(chosen, spec.Planned) && slices.Contains(chosen, spec.Flooded)
	if mixed && r.Allocator.Method.Searches() {
		r.root.Key("allocator").Fail("it serves coded flows that are all forwarded alike: give relays: all to each of them, or to none")
	}
}

func (r *reader) obstacleToPlanning() string {
	switch a := r.Allocator; {
	case len(r.Nodes) > spec.MaxMeasuredNodes:
		return tooManyToMeasure
	case a.Method == spec.BroydenClassic, a.Method == spec.FromModel, a.Method == spec.FlowBased:
		return "method " + string(a.Method) + " is for Su's model, in which every node sends"
	case a.Method.Searches() && a.Placement == spec.AtNodes:
		return "the nodes run only the allocator for Su's model, in which every node sends"
	}
	return ""
}

var tooManyToMeasure = fmt.Sprintf("links are measured among at most %d nodes", spec.MaxMeasuredNodes)
