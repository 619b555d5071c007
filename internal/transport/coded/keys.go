package coded

import (
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/window"
)

const (
	usualWindow = 8
	maxSize     = 1e15 // bytes
)

var (
	sizeKey = schema.Key[int64]{
		Name: "size",
		Doc:  "How much to transfer. Without it, the flow has no end.",
		Type: schema.Between(schema.Bytes, 1, maxSize),
	}
	sendRateKey = schema.Key[quantity.Rate]{
		Name: "send_rate",
		Doc:  "The most that each node sends for the flow.",
		Type: schema.Rate,
	}
	relaysKey = schema.Compound{
		Name:  "relays",
		Doc:   "Which nodes pass the flow on: needed, all, or a set of those that may.",
		Shape: schema.AnyOf(schema.Words(string(Planned), string(Flooded)), schema.NodeSet),
	}

	flowKeys = schema.Group{sizeKey, sendRateKey, relaysKey, window.Keys}
)

func readFlow(file transport.File, f *document.Field, flow *spec.Flow) {
	size := sizeKey.Get(f)
	flow.Packets = (size + int64(flow.PacketSize) - 1) / int64(flow.PacketSize)

	options := OptionsOf(flow)
	options.SendRate = transport.ReadPacketRate(sendRateKey.In(f), flow.PacketSize)
	readRelays(file, relaysKey.In(f), options)
	options.Options = window.ReadOptions(f, flow, coefficientRoom(flow), usualWindow)
}

// readRelays takes needed, all, or the nodes that may relay.
func readRelays(file transport.File, f *document.Field, options *Options) {
	if f.Kind() == document.Scalar {
		word := Forwarding(document.Get(f, document.AnyText))
		if word == Planned || word == Flooded {
			options.Forwarding = word
			options.ForwardingGiven = true
			return
		}
		if name, known := file.UnknownName(f); name != "" {
			refuseRelays(f, name, known)
			return
		}
	}
	options.Relays = file.NodeSet(f)
}

func refuseRelays(f *document.Field, word string, known []string) {
	suggestion := ""
	if nearest := document.Nearest(word, slices.Concat([]string{string(Planned)}, known)); nearest != "" {
		suggestion = fmt.Sprintf(" (did you mean %s?)", nearest)
	}
	f.Fail("unknown node %q%s: write needed, all, or the nodes that may relay; "+
		"for no relays, name only the source", word, suggestion)
}

// chooseForwarding gives the flows their default, which depends on the medium and the allocator.
func chooseForwarding(file transport.File) {
	e := file.Experiment()
	obstacle := obstacleToPlanning(e)
	var chosen []Forwarding
	for i := range e.Flows {
		options := OptionsOf(&e.Flows[i])
		if options == nil {
			continue
		}
		switch {
		case options.Forwarding == Planned && obstacle != "":
			relaysKey.Fail(file.Root().Key("flows").Key(e.Flows[i].Name), "%s: use relays: all", obstacle)
		case options.ForwardingGiven:
		case e.Medium.Model == spec.WiFi && obstacle == "":
			options.Forwarding = Planned
		default:
			options.Forwarding = Flooded
		}
		chosen = append(chosen, options.Forwarding)
	}
	mixed := slices.Contains(chosen, Planned) && slices.Contains(chosen, Flooded)
	if mixed && e.Allocator.Method.Searches() {
		file.Root().Key("allocator").Fail("it serves coded flows that are all forwarded alike: " +
			"give relays: all to each of them, or to none")
	}
}

// obstacleToPlanning says why an experiment's flows cannot take turns, or is empty.
func obstacleToPlanning(e *spec.Experiment) string {
	method := e.Allocator.Method
	switch {
	case len(e.Nodes) > spec.MaxMeasuredNodes:
		return spec.TooManyToMeasure
	case method == spec.BroydenClassic, method == spec.FromModel, method == spec.FlowBased:
		return "method " + string(method) + " is for Su's model, in which every node sends"
	case method.Searches() && e.Allocator.Placement == spec.AtNodes:
		return "the nodes run only the allocator for Su's model, in which every node sends"
	}
	return ""
}
