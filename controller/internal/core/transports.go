package core

import (
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/registry"
)

// transports are the controller's halves of those that a run uses.
type transports struct {
	families []transport.Controller
	// byFlow has nil for a flow whose transport has no half here.
	byFlow []transport.Controller
}

func (r *Run) startTransports(plan *transport.Plan) {
	flows := r.Experiment.Flows
	r.transports.byFlow = make([]transport.Controller, len(flows))
	for _, family := range registry.Transports.UsedBy(flows).Families() {
		if family.NewController == nil {
			continue
		}
		own := flowsOf(family, flows)
		half := family.NewController(&transport.Run{
			Conductor:  conductor{r},
			Experiment: r.Experiment,
			Plan:       plan,
			Summary:    r.Summary,
			Clock:      r.clock,
			OwnPolicy:  r.Policy != nil,
			Own:        own,
		})
		r.transports.families = append(r.transports.families, half)
		for _, flow := range own {
			r.transports.byFlow[flow] = half
		}
		if planner, plans := half.(transport.AirPlanner); plans {
			r.airspace.own = planner
		}
	}
}

func flowsOf(family *transport.Family, flows []spec.Flow) (indexes []int) {
	for i, flow := range flows {
		if registry.Transports.Find(flow.Transport.Name).Family == family {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// A conductor is a run as the transports see it. It implements [transport.Conductor].
type conductor struct{ run *Run }

func (c conductor) Running() bool { return c.run.phase == running }

func (c conductor) Elapsed() time.Duration { return c.run.elapsed() }

func (c conductor) NextRoundEnds() time.Duration { return c.run.nextRoundEnds() }

func (c conductor) Node(node int) transport.NodeState {
	m := c.run.nodes[node]
	state := transport.NodeState{
		Absent:      m.absent,
		Online:      c.run.controller.online(m.agent),
		OnAir:       m.onAir(),
		Power:       m.radio.powerOrZero(),
		Rate:        m.radio.bitRate(),
		Backoff:     setting.Backoff.Of(m.radio.inForce),
		FreeRate:    m.allowedRates() != nil,
		RoundCounts: m.roundCounts,
	}
	if m.presence != nil {
		state.Abilities = m.presence.Abilities
	}
	return state
}

func (c conductor) Offers(flow int) bool { return c.run.offers(flow) }

func (c conductor) Complete(flow int) bool { return c.run.complete(flow) }

func (c conductor) ID() string { return c.run.ID }

func (c conductor) Tell(topic protocol.Topic, node int, m protocol.Message) {
	controller := c.run.controller
	controller.publish(controller.prefix.Of(topic, c.run.nodes[node].agent, c.run.ID), m)
}

func (c conductor) TellAll(topic protocol.Topic, m protocol.Message) {
	controller := c.run.controller
	controller.publish(controller.prefix.Of(topic, "", c.run.ID), m)
}

func (c conductor) Listen(topic protocol.Topic, hear func(node int, decode func(protocol.Message) bool)) (cancel func()) {
	controller := c.run.controller
	filter := controller.prefix.Of(topic, protocol.Any, c.run.ID)
	return controller.bus.Subscribe(filter, func(name string, payload []byte) {
		if node, known := c.run.index[controller.prefix.Node(name)]; known {
			hear(node, func(m protocol.Message) bool { return controller.decode(name, payload, m) })
		}
	})
}

func (c conductor) SetRadios(choose func(node int, state allocator.Node) allocator.Setting) {
	o := c.run.outline(0)
	for node, state := range o.Nodes {
		if !state.Gone {
			c.run.nodes[node].allocate(o, choose(node, state))
		}
	}
}

func (c conductor) WhenAnswered(then func()) { c.run.whenAnswered(then) }

func (c conductor) MeasureLinks(frameBytes int) transport.LinkService {
	return c.run.airspace.measure(frameBytes)
}

func (c conductor) Record(rows []results.Row) { c.run.record(rows) }

func (c conductor) Warn(w warning.Warning) { c.run.warn(w) }

func (c conductor) Aside(work func() (then func())) { c.run.Aside(work) }
