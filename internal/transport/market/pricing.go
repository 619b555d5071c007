package market

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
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
	// Scheduled says that radios send in the turns that the controller gives them.
	Scheduled bool `json:"scheduled,omitempty"`
	// TellsReach says that control packets also tell which receivers can be reached. Agents of release 1 could not read them.
	TellsReach bool `json:"tells_reach,omitempty"`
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

// DemandKeys are those that [ReadDemand] reads.
var DemandKeys = transport.DemandKeys(minAlpha, maxAlpha)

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

// The ways in which radios share the air.
const (
	scheduledAccess  = "scheduled"
	contendingAccess = "contending"
)

// The keys of the pricing section.
var (
	intervalKey = schema.Key[time.Duration]{
		Name: "interval",
		Doc:  "The time between updates of the prices: 50ms, or more for back-pressure among many radios.",
		Type: schema.Between(schema.Duration, minInterval, maxInterval),
	}
	targetKey = schema.Key[float64]{
		Name:    "target_utilization",
		Doc:     "The share of a link that its price aims to fill.",
		Type:    schema.Between(schema.Probability, minTarget, 1),
		Default: "0.95",
	}
	radiosKey = schema.Key[string]{
		Name: "radios",
		Doc:  "How radios share the air. By default they are scheduled if several would contend.",
		Type: schema.OneOf("way to share the air", scheduledAccess, contendingAccess),
	}
	updatesKey = schema.Key[string]{
		Name:    "updates",
		Doc:     "Whether the sources and links of elastic flows wait for each other.",
		Type:    schema.OneOf("updates", "asynchronous", "synchronous"),
		Default: "asynchronous",
	}
	estimateKey = schema.Key[string]{
		Name:    "estimate",
		Doc:     "Whether elastic flows use the latest rates and prices, or a mean of recent ones.",
		Type:    schema.OneOf("estimate", "latest", "averaged"),
		Default: "latest",
	}
	stepKey = schema.Key[string]{
		Name:    "step",
		Doc:     "Whether the step of elastic flows' prices follows the curvature at the present rates.",
		Type:    schema.OneOf("step", "scaled", "constant"),
		Default: "scaled",
	}

	pricingKeys = schema.Group{
		intervalKey, targetKey, radiosKey, updatesKey, estimateKey, stepKey,
		schema.Never(schema.Says(updatesKey.Name, "synchronous"), schema.Says(estimateKey.Name, "averaged")),
	}
)

// ElasticKeys names the keys of the section that only elastic flows use.
var ElasticKeys = []string{updatesKey.Name, estimateKey.Name, stepKey.Name}

func readPricing(file transport.File, f *document.Field) spec.Section {
	e := file.Experiment()
	p := new(Pricing)
	interval := usualInterval
	if radios := e.RadioCount(); radios > 0 {
		p.Scheduled = readAccess(e, f)
		if p.Scheduled {
			transport.SetAccess(e, spec.Asks, func(t spec.Transport) bool { return t.Priced })
		}
		if AnyRoams(e.Flows) {
			interval = max(interval, time.Duration(radios)*intervalPerRadio)
		}
	}
	p.Interval = intervalKey.Or(interval.String()).Get(f)
	p.Target = targetKey.Get(f)
	readElasticKeys(e, f, p)
	f.Close()
	return p
}

// readAccess reports whether the radios are scheduled. By default they are if several would contend.
func readAccess(e *spec.Experiment, f *document.Field) bool {
	roams := AnyRoams(e.Flows)
	usual := contendingAccess
	if roams || e.SeveralMaySend() && e.Medium.Contended() {
		usual = scheduledAccess
	}
	access := radiosKey.Or(usual).Get(f)
	if roams && access != scheduledAccess {
		radiosKey.Fail(f, "back-pressure over radios needs the schedule")
	}
	return access == scheduledAccess
}

func readElasticKeys(e *spec.Experiment, f *document.Field, p *Pricing) {
	elastic := slices.ContainsFunc(e.Flows, func(flow spec.Flow) bool { return flow.Transport.Name == Elastic })
	differsFromDefault := func(key schema.Key[string]) bool {
		if elastic {
			choice, ok := key.Read(f)
			return ok && choice != key.Default
		}
		if f.Key(key.Name).Given() {
			key.Fail(f, "this is for elastic flows, and there is none")
		}
		return false
	}
	p.Synchronous = differsFromDefault(updatesKey)
	p.Averaged = differsFromDefault(estimateKey)
	p.Constant = differsFromDefault(stepKey)
	if p.Synchronous && p.Averaged {
		estimateKey.Fail(f, "synchronous updates wait for the true values, and need no estimate")
	}
}
