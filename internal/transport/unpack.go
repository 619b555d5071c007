package transport

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/jsonobject"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/mac/mmu"
)

// maxReceivers bounds what a short message can unpack to, over all its flows.
const maxReceivers = 100 * nodeset.MaxNames

// An Unpacker makes a plan of a [protocol.Join]. Emulated agents share one, and so one
// copy of the long lists, which none of them changes.
type Unpacker struct {
	ranges, nodes []string
	receivers     []unpackedReceivers // by flow
}

type unpackedReceivers struct {
	packed   []protocol.Receiver
	unpacked []spec.Receiver
}

// Unpack refuses a plan that is too large, or that an agent with these transports could not safely run.
func (u *Unpacker) Unpack(join *protocol.Join, transports Table) (*Plan, error) {
	if err := u.unpackLists(join); err != nil {
		return nil, err
	}
	plan := &Plan{
		Nodes:     u.nodes,
		Seed:      join.Seed,
		Duration:  join.Duration,
		Links:     each(join.Links, linkOf),
		Wires:     each(join.Wires, WireOf),
		Addresses: join.Addresses,
		Wired:     join.Wired,
		Rate:      setting.Rate.Of(join.Set.Settings),
	}
	for i := range join.Flows {
		flow, err := flowOf(&join.Flows[i], transports)
		if err != nil {
			return nil, fmt.Errorf("flow %s: %w", join.Flows[i].Name, err)
		}
		flow.Receivers = u.receivers[i].unpacked
		plan.Flows = append(plan.Flows, flow)
	}
	if err := plan.readSections(join.Own, transports); err != nil {
		return nil, err
	}
	if err := plan.check(transports); err != nil {
		return nil, err
	}
	return plan, nil
}

func (u *Unpacker) unpackLists(join *protocol.Join) error {
	if !slices.Equal(join.Nodes, u.ranges) || len(join.Flows) != len(u.receivers) {
		nodes, err := nodeset.ExpandAll(join.Nodes)
		if err != nil {
			return fmt.Errorf("the run's nodes: %w", err)
		}
		*u = Unpacker{ranges: join.Nodes, nodes: nodes, receivers: make([]unpackedReceivers, len(join.Flows))}
	}
	room := maxReceivers
	for i, flow := range join.Flows {
		for _, r := range flow.Receivers {
			room -= 1 + r.More
			if r.More < 0 || r.More >= len(u.nodes) || room < 0 {
				return fmt.Errorf("flow %s has too many receivers", flow.Name)
			}
		}
		if !slices.Equal(flow.Receivers, u.receivers[i].packed) {
			u.receivers[i] = unpackedReceivers{packed: flow.Receivers, unpacked: unpackReceivers(flow.Receivers)}
		}
	}
	return nil
}

func unpackReceivers(packed []protocol.Receiver) []spec.Receiver {
	var receivers []spec.Receiver
	for _, r := range packed {
		for offset := range 1 + r.More {
			receivers = append(receivers, spec.Receiver{
				Node:    r.Node + offset,
				Require: r.Require,
				Utility: mmu.Utility{Alpha: r.Utility.Alpha, Weight: r.Utility.Weight},
				UDPOut:  r.UDPOut,
				Join:    r.Join,
				Leave:   r.Leave,
			})
		}
	}
	return receivers
}

// flowOf leaves out the receivers.
func flowOf(f *protocol.Flow, transports Table) (spec.Flow, error) {
	descriptor := transports.Find(f.Transport)
	if descriptor == nil {
		return spec.Flow{}, fmt.Errorf("this agent has no transport %q: install a newer one", f.Transport)
	}
	flow := spec.Flow{
		Name:      f.Name,
		Transport: descriptor.Transport,
		Source:    f.Source,
		Sources:   f.Sources,
		Offer: spec.Offer{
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
		},
		Routes:  spec.Routes{Tree: treeOf(f.Tree), Trees: each(f.Trees, treeOf), Measured: f.Measured},
		Options: descriptor.EmptyOptions(),
	}
	if f.Timetabled {
		flow.Access = spec.Follows
	}
	return flow, jsonobject.Decode(f.Own, flow.Options)
}

// Reroute gives one of the plan's flows new trees, and reports whether they differ from those that it had.
func (p *Plan) Reroute(index int, message [][]protocol.Hop) (changed bool, _ error) {
	flow := p.Flows[index]
	trees := each(message, treeOf)
	if !flow.Measured || len(trees) == 0 || len(trees) != len(flow.AllTrees()) {
		return false, fmt.Errorf("flow %s has no such routes to replace", flow.Name)
	}
	if slices.EqualFunc(trees, flow.AllTrees(), slices.Equal) {
		return false, nil
	}
	flow.SetTrees(trees)
	if err := flow.Check(len(p.Nodes)); err != nil {
		return false, fmt.Errorf("flow %s: %w", flow.Name, err)
	}
	p.Flows[index].Routes = flow.Routes
	return true, nil
}

func treeOf(hops []protocol.Hop) spec.Tree {
	return each(hops, func(h protocol.Hop) spec.Hop { return spec.Hop{From: h.From, To: h.To, Receivers: h.Receivers} })
}

func linkOf(l protocol.Link) spec.Link { return spec.Link{From: l.From, To: l.To, Rate: l.Rate} }

// WireOf undoes [WireMessage].
func WireOf(w protocol.Wire) spec.Wire {
	return spec.Wire{
		Between:  w.Between,
		Capacity: quantity.Rate{Packets: w.Capacity.Packets, Bits: w.Capacity.Bits},
		Delay:    w.Delay,
		Loss:     w.Loss,
	}
}

func (p *Plan) readSections(fields jsonobject.Fields, transports Table) error {
	for _, family := range transports.UsedBy(p.Flows).Families() {
		if family.NewJoinSection == nil {
			continue
		}
		section := family.NewJoinSection()
		text, given := fields[section.SectionKey()]
		if !given {
			continue // each flow's check says what it lacks
		}
		if err := json.Unmarshal(text, section); err != nil {
			return fmt.Errorf("%s: %w", section.SectionKey(), err)
		}
		p.Sections = append(p.Sections, section)
	}
	return nil
}

func (p *Plan) check(transports Table) error {
	for _, l := range p.Links {
		if l.From == l.To || min(l.From, l.To) < 0 || max(l.From, l.To) >= len(p.Nodes) {
			return errors.New("a link is out of range")
		}
	}
	for i := range p.Flows {
		flow := &p.Flows[i]
		err := flow.Check(len(p.Nodes))
		if check := transports.Find(flow.Transport.Name).Check; err == nil && check != nil {
			err = check(p, i)
		}
		if err != nil {
			return fmt.Errorf("flow %s: %w", flow.Name, err)
		}
	}
	return nil
}
