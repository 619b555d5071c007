package parser

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/schema"
)

// farthest limits each coordinate, in metres.
const farthest = 1e7

var (
	coordinateType = schema.Between(schema.Metres, -farthest, farthest)
	positionShape  = schema.List(coordinateType.Shape, 2, 3)
)

// nodesKey may be left out if another file names the nodes.
var nodesKey = schema.Compound{
	Name:  "nodes",
	Doc:   "A node set, or a map from a name or a range to those nodes' own keys.",
	Shape: setWithKeys(positionKey, mobilityKey, powerResponseKey, optionalKey, radioKeys),
}

// A node's own keys, beside those of its radio.
var (
	positionKey = schema.Compound{
		Name:  "at",
		Doc:   "The node's position: x, y and perhaps z, in metres.",
		Shape: positionShape,
	}
	powerResponseKey = schema.Key[float64]{
		Name: "power_response",
		Doc:  "The share of a change of power that an emulated radio puts on the air.",
		Type: schema.Probability,
	}
	optionalKey = schema.Key[bool]{
		Name: "optional",
		Doc:  "Lets the run go on without this node.",
		Type: schema.Truth,
	}
)

func (r *reader) readNodes(f, sharedRadio *document.Field) {
	shared := readRadio(sharedRadio, spec.Radio{})
	sharedRadio.Close()
	r.index = map[string]int{}
	for i, m := range members(f) {
		node := spec.Node{Name: m.name, Host: m.name, Radio: shared, PowerResponse: 1}
		if m.name == nodeset.All {
			m.field.Fail("here the nodes must be named: all stands for them elsewhere in the file")
		}
		if m.keys != nil {
			r.readMobility(mobilityKey.In(m.keys), i)
			readNodeKeys(m.keys, &node)
			r.noRadios = r.noRadios && node.Radio.IsZero()
		}
		startOnFirstChannel(&node.Radio)
		r.index[m.name] = i
		r.Nodes = append(r.Nodes, node)
		r.names = append(r.names, m.name)
		r.nodeFields = append(r.nodeFields, m.field)
	}
	r.directory = nodeset.NewDirectory(r.names)
}

func readNodeKeys(f *document.Field, node *spec.Node) {
	node.At = readPosition(positionKey.In(f))
	node.Radio = readRadio(f, node.Radio)
	if share, given := powerResponseKey.Read(f); given {
		node.PowerResponse = share
	}
	node.Optional = optionalKey.Get(f)
	f.Close()
}

// readPosition returns nil if there is none.
func readPosition(f *document.Field) *channel.Point {
	if !f.Given() {
		return nil
	}
	items := f.Items()
	if len(items) != 2 && len(items) != 3 {
		f.Fail("expected x, y and perhaps z, such as [12, 3.5]")
		return nil
	}
	var at [3]float64
	for i, item := range items {
		at[i] = coordinateType.Get(item)
	}
	return &channel.Point{X: at[0], Y: at[1], Z: at[2]}
}

// markWired marks the nodes that only use wires, so that the run leaves their radios alone.
func (r *reader) markWired() {
	floods := slices.ContainsFunc(r.Flows, func(f spec.Flow) bool { return f.Transport.Floods })
	onlyListedHops := len(r.Links) > 0 && !floods
	for i := range r.Nodes {
		hasLink := slices.ContainsFunc(r.Links, func(l spec.Link) bool { return l.From == i || l.To == i })
		r.Nodes[i].Wired = r.noRadios || onlyListedHops && r.hasWire(i) && !hasLink
	}
}

var captureKey = schema.Compound{
	Name:  "capture",
	Doc:   "The nodes that write what their radios send and hear to captures/NODE.pcapng.",
	Shape: schema.NodeSet,
}

// readCapture passes over the nodes without a radio, unless that leaves none.
func (r *reader) readCapture(f *document.Field) {
	named := r.nodeSet(f)
	some := false
	for _, i := range named {
		r.Nodes[i].Captures = !r.Nodes[i].Wired
		some = some || r.Nodes[i].Captures
	}
	if named != nil && !some {
		f.Fail("%s uses no radio, and wires cannot be captured", r.names[named[0]])
	}
}

func (r *reader) hasWire(node int) bool { return len(r.wiredTo[node]) > 0 }
