package transport

import (
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/jsonobject"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/radio"
)

// A Plan is a run as both halves of a transport know it. The controller sends it in a [protocol.Join].
type Plan struct {
	Nodes    []string // their agents' names
	Seed     uint64
	Duration time.Duration
	// In Flows, the access is Contends for each that does not keep to a timetable in this run.
	Flows []spec.Flow
	Links []spec.Link
	Wires []spec.Wire
	// Addresses has one for each node, if any flow has routes.
	Addresses []protocol.Address
	// Sections are the families'. They need not be those of the file.
	Sections []spec.Section

	// These are of the node that was sent the plan, and are zero at the controller.
	Wired bool          // it leaves its radio alone
	Rate  radio.BitRate // that its radio starts with; 0 for the default
	// ChosenRates are the controller's latest for a radio with rate auto, by neighbour.
	ChosenRates map[int]radio.BitRate
}

// HasAddresses reports whether frames can be sent to one neighbour.
func (p *Plan) HasAddresses() bool { return len(p.Addresses) == len(p.Nodes) }

// Join returns the message that tells a node the plan, without that node's own part.
func (p *Plan) Join() (protocol.Join, error) {
	join := protocol.Join{
		Nodes:     nodeset.Ranges(p.Nodes),
		Seed:      p.Seed,
		Duration:  p.Duration,
		Addresses: p.Addresses,
		Links:     each(p.Links, linkMessage),
		Wires:     each(p.Wires, WireMessage),
	}
	for i := range p.Flows {
		flow, err := flowMessage(&p.Flows[i])
		if err != nil {
			return join, err
		}
		join.Flows = append(join.Flows, flow)
	}
	sections := map[string]spec.Section{}
	for _, section := range p.Sections {
		sections[section.SectionKey()] = section
	}
	var err error
	join.Own, err = jsonobject.FieldsOf(sections)
	return join, err
}

func flowMessage(f *spec.Flow) (protocol.Flow, error) {
	options, err := jsonobject.FieldsOf(f.Options)
	return protocol.Flow{
		Name:        f.Name,
		Transport:   f.Transport.Name,
		Source:      f.Source,
		Sources:     f.Sources,
		Receivers:   packReceivers(f.Receivers),
		PacketSize:  f.PacketSize,
		PacketSizes: f.PacketSizes,
		Start:       f.Start,
		Stop:        f.Stop,
		Paused:      f.Paused,
		Rate:        f.Rate,
		Layers:      f.Layers,
		Poisson:     f.Poisson,
		Packets:     f.Packets,
		UDPIn:       f.UDPIn,
		Tree:        treeMessage(f.Tree),
		Trees:       each(f.Trees, treeMessage),
		Measured:    f.Measured,
		Timetabled:  f.Access != spec.Contends,
		Own:         options,
	}, err
}

// packReceivers writes a row of nodes that are alike as one.
func packReceivers(receivers []spec.Receiver) []protocol.Receiver {
	var packed []protocol.Receiver
	var expected spec.Receiver
	for _, r := range receivers {
		if packed != nil && r == expected {
			packed[len(packed)-1].More++
		} else {
			packed = append(packed, receiverMessage(r))
		}
		expected = r
		expected.Node++
	}
	return packed
}

func receiverMessage(r spec.Receiver) protocol.Receiver {
	return protocol.Receiver{
		Node:    r.Node,
		Require: r.Require,
		Utility: protocol.Utility{Alpha: r.Utility.Alpha, Weight: r.Utility.Weight},
		UDPOut:  r.UDPOut,
		Join:    r.Join,
		Leave:   r.Leave,
	}
}

// TreesMessage is a flow's trees as the agents are told of them.
func TreesMessage(trees []spec.Tree) [][]protocol.Hop { return each(trees, treeMessage) }

func treeMessage(tree spec.Tree) []protocol.Hop {
	return each(tree, func(h spec.Hop) protocol.Hop { return protocol.Hop{From: h.From, To: h.To, Receivers: h.Receivers} })
}

func linkMessage(l spec.Link) protocol.Link {
	return protocol.Link{From: l.From, To: l.To, Rate: l.Rate}
}

// WireMessage is a wire as the agents are told of it.
func WireMessage(w spec.Wire) protocol.Wire {
	return protocol.Wire{
		Between:  w.Between,
		Capacity: protocol.Capacity{Packets: w.Capacity.Packets, Bits: w.Capacity.Bits},
		Delay:    w.Delay,
		Loss:     w.Loss,
	}
}

// each converts a list, and leaves an empty one nil.
func each[From, To any](items []From, convert func(From) To) []To {
	var converted []To
	for _, item := range items {
		converted = append(converted, convert(item))
	}
	return converted
}
