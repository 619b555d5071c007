package parser

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
)

func (r *reader) readPricing(f *document.Field) {
	if !slices.ContainsFunc(r.Flows, func(flow spec.Flow) bool { return flow.Transport.Priced() }) {
		if f.Given() && f.Err() == nil {
			f.Fail("prices work on elastic, layered and multipath flows, and there is none")
		}
		return
	}
	radios, interval := 0, 50*time.Millisecond
	for _, node := range r.Nodes {
		if !node.Wired {
			radios++
		}
	}
	roams, senders := slices.ContainsFunc(r.Flows, func(flow spec.Flow) bool { return flow.Roams() }), map[int]bool{}
	for _, flow := range r.Flows {
		for _, hop := range flow.Hops() {
			if flow.Transport.Priced() && spec.WireBetween(r.Wires, hop.From, hop.To) < 0 {
				senders[hop.From] = true
			}
		}
	}
	p, access := new(spec.Pricing), "contending"
	if roams || len(senders) > 1 && r.Medium.Contended() {
		access = "scheduled"
	}
	if radios > 0 {
		p.Scheduled = document.Get(f.Key("radios").Or(access), document.OneOf("way to share the air", "scheduled", "contending")) == "scheduled"
	}
	if radios > 0 && roams && !p.Scheduled {
		f.Key("radios").Fail("back-pressure over radios needs the schedule")
	} else if radios > 0 && roams {
		// In each interval, every radio tells all the others its prices.
		interval = max(interval, time.Duration(radios)*5*time.Millisecond)
	}
	p.Interval = document.Get(f.Key("interval").Or(interval.String()), between(quantity.Duration, spec.MinInterval, spec.MaxInterval))
	p.Target = document.Get(f.Key("target_utilization").Or("0.95"), between(quantity.Probability, spec.MinTarget, 1))
	elastic := slices.ContainsFunc(r.Flows, func(flow spec.Flow) bool { return flow.Transport == spec.Elastic })
	choose := func(key, usual, other string) bool {
		if elastic {
			return document.Get(f.Key(key).Or(usual), document.OneOf(key, usual, other)) == other
		} else if f.Key(key).Given() {
			f.Key(key).Fail("this is for elastic flows, and there is none")
		}
		return false
	}
	p.Synchronous, p.Averaged, p.Constant = choose("updates", "asynchronous", "synchronous"), choose("estimate", "latest", "averaged"), choose("step", "scaled", "constant")
	if p.Synchronous && p.Averaged {
		f.Key("estimate").Fail("synchronous updates wait for the true values, and need no estimate")
	}
	f.Close()
	r.Pricing = p
}

func (r *reader) readElastic(f *document.Field, flow *spec.Flow) {
	if len(flow.Receivers) > 1 {
		f.Key("receivers").Fail("an elastic flow has one receiver: layered and multipath flows have more")
	}
	checkLeast(f, flow)
	r.readPaths(f, flow)
}

func checkLeast(f *document.Field, flow *spec.Flow) {
	if flow.Rate > 0 && flow.Least() > flow.Rate*(1+1e-9) {
		f.Fail("it requires %.4g packets a second, and offers only %.4g", flow.Least(), flow.Rate)
	}
}

func (r *reader) readLayered(f *document.Field, flow *spec.Flow) {
	if flow.UDPIn != "" {
		f.Key("udp_in").Fail("datagrams have no layers: use elastic, multipath or multirate")
	} else {
		f.Required("layers")
	}
	checkLeast(f, flow)
	for i, receiver := range flow.Receivers {
		// Only whole layers are sent.
		whole := 0.0
		for k := 0; k < len(flow.Layers) && whole < receiver.Require*(1-1e-9); k++ {
			whole += flow.Layers[k]
		}
		flow.Receivers[i].Require = whole
	}
	r.readPaths(f, flow)
}

func (r *reader) readStay(f *document.Field, receiver *spec.Receiver) {
	receiver.Join = r.timeInRun(f.Key("join"))
	if leave, given := document.Read(f.Key("leave"), quantity.Duration); given && leave <= receiver.Join {
		f.Key("leave").Fail("%v is not after it joins, at %v", leave, receiver.Join)
	} else if leave < r.Duration {
		receiver.Leave = leave
	}
}

func (r *reader) readMultipath(f *document.Field, flow *spec.Flow) {
	trees := f.Key("trees")
	if len(flow.Receivers) > spec.MaxDestinations {
		f.Key("receivers").Fail("a multipath flow has at most %d receivers", spec.MaxDestinations)
	} else if room := flow.CoefficientRoom(); room < 1 {
		f.Key("packet_size").Fail("a frame has room for at most %dB beside the coefficients", flow.PacketSize+room-1)
	} else if readGenerations(f, flow, "64"); trees.Given() && (len(trees.Items()) == 0 || len(trees.Items()) > spec.MaxTrees) {
		trees.Fail("expected 1 to %d trees, each a list of paths", spec.MaxTrees)
	}
	checkLeast(f, flow)
	for _, paths := range trees.Items() {
		flow.Trees = append(flow.Trees, r.readTree(paths, paths, flow))
	}
	if !trees.Given() {
		r.readTree(trees, f.Key("receivers"), flow) // to see that there is a way
	}
}
