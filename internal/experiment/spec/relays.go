package spec

import (
	"fmt"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// Forwarding is how a coded flow's nodes decide what to send.
type Forwarding string

const (
	// Planned has only the nodes that are needed send, in turns, by the measured links.
	Planned Forwarding = "needed"
	// Flooded is Su's model, in which every node sends all the time.
	Flooded Forwarding = nodeset.All
)

// MaxMeasuredNodes is the largest network whose links are measured. Their number grows with its square.
const MaxMeasuredNodes = 1000

// MayRelay reports whether a node may send a coded flow's packets.
func (f *Flow) MayRelay(node int) bool {
	return f.Relays == nil || node == f.Source || slices.Contains(f.Relays, node)
}

// Plans reports whether any of the flows is forwarded by a plan.
func Plans(flows []Flow) bool {
	return slices.ContainsFunc(flows, func(f Flow) bool { return f.Forwarding == Planned })
}

// readRelays takes needed, all, or the nodes that may relay.
func (r *reader) readRelays(f *document.Field, flow *Flow) {
	if f.Kind() == document.Scalar {
		word := Forwarding(document.Get(f, anyText))
		if word == Planned || word == Flooded {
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
	known := slices.Concat([]string{string(Planned)}, r.names, slices.Sorted(maps.Keys(r.groups)))
	suggestion := ""
	if nearest := document.Nearest(word, known); nearest != "" {
		suggestion = fmt.Sprintf(" (did you mean %s?)", nearest)
	}
	f.Fail("unknown node %q%s: write needed, all, or the nodes that may relay; for no relays, name only the source", word, suggestion)
}

// chooseForwarding gives coded flows their default, which depends on the medium and the allocator.
func (r *reader) chooseForwarding() {
	obstacle := r.obstacleToPlanning()
	var chosen []Forwarding
	for i := range r.Flows {
		flow := &r.Flows[i]
		if flow.Transport != Coded {
			continue
		}
		switch {
		case flow.Forwarding == Planned && obstacle != "":
			r.root.Key("flows").Key(flow.Name).Key("relays").Fail("%s: use relays: all", obstacle)
		case flow.ForwardingGiven:
		case r.Medium.Model == WiFi && obstacle == "":
			flow.Forwarding = Planned
		default:
			flow.Forwarding = Flooded
		}
		chosen = append(chosen, flow.Forwarding)
	}
	mixed := slices.Contains(chosen, Planned) && slices.Contains(chosen, Flooded)
	if mixed && r.Allocator.Method.Searches() {
		r.root.Key("allocator").Fail("it serves coded flows that are all forwarded alike: give relays: all to each of them, or to none")
	}
}

func (r *reader) obstacleToPlanning() string {
	switch a := r.Allocator; {
	case len(r.Nodes) > MaxMeasuredNodes:
		return tooManyToMeasure
	case a.Method == BroydenClassic, a.Method == FromModel, a.Method == FlowBased:
		return "method " + string(a.Method) + " is for Su's model, in which every node sends"
	case a.Method.Searches() && a.Placement == AtNodes:
		return "the nodes run only the allocator for Su's model, in which every node sends"
	}
	return ""
}

var tooManyToMeasure = fmt.Sprintf("links are measured among at most %d nodes", MaxMeasuredNodes)
