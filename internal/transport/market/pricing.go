package market

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/mac/mmu"
)

// Elastic is the name of the transport that some keys of [Pricing] are for.
const Elastic = "elastic"

// Limits of the file.
const (
	minInterval = time.Millisecond
	maxInterval = time.Minute
	minTarget   = 0.01
	// Outside these, a price no longer gives one rate.
	minAlpha = 0.1
	maxAlpha = 4.0
)

const (
	usualInterval = 50 * time.Millisecond
	// intervalPerRadio is for back-pressure, in which every radio tells the others its prices in each interval.
	intervalPerRadio = 5 * time.Millisecond
)

// Slack allows for rounding when two rates from the file are compared.
const Slack = 1e-9

// Pricing is the section of the flows with prices, in the file and as the agents are sent it.
type Pricing struct {
	Interval time.Duration `json:"interval_ns"`
	Target   float64       `json:"target_utilization"`
	// These three are of elastic flows: Low's A1, his averaged estimates, and his constant step.
	Synchronous bool `json:"synchronous,omitempty"`
	Averaged    bool `json:"averaged,omitempty"`
	Constant    bool `json:"constant_step,omitempty"`
	// Scheduled says that radios send in the slots that the controller gives them.
	Scheduled bool `json:"scheduled,omitempty"`
}

// SectionKey implements [spec.Section].
func (*Pricing) SectionKey() string { return "pricing" }

// PricingOf is nil for a run without prices.
func PricingOf(sections []spec.Section) *Pricing { return spec.Find[*Pricing](sections) }

// usable holds pricing that came over the network to the limits of a file's.
func (p *Pricing) usable() bool {
	return p != nil && p.Interval >= minInterval && p.Interval <= maxInterval && p.Target >= minTarget && p.Target <= 1
}

func curved(u mmu.Utility) bool { return u.Alpha >= minAlpha && u.Alpha <= maxAlpha && u.Weight > 0 }

// ReadDemand is [transport.ReadDemand], for a utility that prices can work with.
func ReadDemand(f *document.Field, flow *spec.Flow, receiver *spec.Receiver) {
	inherited := receiver.Utility
	transport.ReadDemand(f, flow, receiver)
	if receiver.Utility != inherited && !curved(receiver.Utility) {
		f.Key("utility").Fail("a price gives one rate only if the utility is curved: use log, or alpha from %g to %g",
			minAlpha, maxAlpha)
	}
}

// CheckLeast refuses a flow that requires more than it offers.
func CheckLeast(f *document.Field, flow *spec.Flow) {
	if flow.Rate > 0 && flow.Least() > flow.Rate*(1+Slack) {
		f.Fail("it requires %.4g packets a second, and offers only %.4g", flow.Least(), flow.Rate)
	}
}

func readPricing(file transport.File, f *document.Field) spec.Section {
	e := file.Experiment()
	p := new(Pricing)
	interval := usualInterval
	if radios := countRadios(e); radios > 0 {
		p.Scheduled = readAccess(e, f.Key("radios"))
		if AnyRoams(e.Flows) {
			interval = max(interval, time.Duration(radios)*intervalPerRadio)
		}
	}
	p.Interval = document.Get(f.Key("interval").Or(interval.String()), quantity.Between(quantity.Duration, minInterval, maxInterval))
	p.Target = document.Get(f.Key("target_utilization").Or("0.95"), quantity.Between(quantity.Probability, minTarget, 1))
	readElasticKeys(e, f, p)
	f.Close()
	return p
}

func countRadios(e *spec.Experiment) (radios int) {
	for _, node := range e.Nodes {
		if !node.Wired {
			radios++
		}
	}
	return radios
}

// readAccess reports whether the radios are scheduled. By default they are if several would contend.
func readAccess(e *spec.Experiment, f *document.Field) bool {
	const scheduled, contending = "scheduled", "contending"
	senders := map[int]bool{}
	for _, flow := range e.Flows {
		for _, hop := range flow.Hops() {
			if flow.Transport.Priced && spec.WireBetween(e.Wires, hop.From, hop.To) < 0 {
				senders[hop.From] = true
			}
		}
	}
	roams := AnyRoams(e.Flows)
	usual := contending
	if roams || len(senders) > 1 && e.Medium.Contended() {
		usual = scheduled
	}
	access := document.Get(f.Or(usual), document.OneOf("way to share the air", scheduled, contending))
	if roams && access != scheduled {
		f.Fail("back-pressure over radios needs the schedule")
	}
	return access == scheduled
}

func readElasticKeys(e *spec.Experiment, f *document.Field, p *Pricing) {
	elastic := slices.ContainsFunc(e.Flows, func(flow spec.Flow) bool { return flow.Transport.Name == Elastic })
	choosesOther := func(key, usual, other string) bool {
		if elastic {
			return document.Get(f.Key(key).Or(usual), document.OneOf(key, usual, other)) == other
		}
		if f.Key(key).Given() {
			f.Key(key).Fail("this is for elastic flows, and there is none")
		}
		return false
	}
	p.Synchronous = choosesOther("updates", "asynchronous", "synchronous")
	p.Averaged = choosesOther("estimate", "latest", "averaged")
	p.Constant = choosesOther("step", "scaled", "constant")
	if p.Synchronous && p.Averaged {
		f.Key("estimate").Fail("synchronous updates wait for the true values, and need no estimate")
	}
}
