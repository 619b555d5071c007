package core

import (
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/disjoint"
	"github.com/airloop/airloop/radio"
)

// cells sorts the nodes into those that must share a channel.
func (r *Run) cells() disjoint.Sets {
	c := disjoint.New(len(r.nodes))
	r.uniteNetworks(c)
	for i := range r.Experiment.Flows {
		r.uniteFlow(c, &r.Experiment.Flows[i])
	}
	return c
}

// uniteNetworks puts a station with the access point that it last had, since several may share an SSID.
func (r *Run) uniteNetworks(c disjoint.Sets) {
	type network struct {
		mode        radio.Mode
		ssid        string
		accessPoint radio.Address
	}
	firstIn := map[network]int{}
	for _, m := range r.nodes {
		in := network{mode: m.Radio.Network.Mode, ssid: m.Radio.Network.SSID}
		if m.inNetwork() {
			if address := m.accessPoint(); address != (radio.Address{}) {
				m.radio.lastAccessPoint = address
			}
			in = network{accessPoint: m.radio.lastAccessPoint}
		}
		if in == (network{}) {
			continue
		}
		if first, found := firstIn[in]; found {
			c.Unite(first, m.index)
		} else {
			firstIn[in] = m.index
		}
	}
}

// uniteFlow joins the ends of every hop through the air that a flow is given, or has been seen to take.
func (r *Run) uniteFlow(c disjoint.Sets, f *spec.Flow) {
	hop := func(from, to int) {
		byAir := !r.nodes[from].Wired && !r.nodes[to].Wired
		if byAir && spec.WireBetween(r.Experiment.Wires, from, to) < 0 {
			c.Unite(from, to)
		}
	}
	for _, given := range f.Hops() {
		hop(given.From, given.To)
	}
	if r.Experiment.Wires == nil {
		for _, receiver := range f.Receivers {
			hop(f.Source, receiver.Node)
		}
		for _, source := range f.Sources {
			hop(f.Source, source)
		}
	}
	for _, m := range r.nodes {
		counts := m.ledger.last.Total[f.Name]
		if counts.Sent == 0 && f.ReceiverAt(m.index) < 0 {
			continue // It may overhear the flow, but has no part in it.
		}
		for agent, link := range counts.From.All() {
			if from, known := r.index[agent]; known && link.Received > 0 {
				hop(from, m.index)
			}
		}
	}
}
