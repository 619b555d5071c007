package parser

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/transport/registry"
)

const maxTriggers = 100

// The keys of an event that waits for a metric.
var (
	whenKey = schema.Compound{
		Name: "when",
		Doc:  "Has the event wait for a metric to cross a threshold.",
		Shape: schema.Map(
			metricKey, overKey, watchedNodeKey, watchedFlowKey, watchedAppKey, peerKey, aboveKey, belowKey,
			schema.ExactlyOne(aboveKey.Name, belowKey.Name),
			thresholdRules(),
		),
	}
	againKey = schema.Key[bool]{
		Name: "again",
		Doc:  "Has it happen at every crossing, and not just the first.",
		Type: schema.Truth,
	}
)

// The keys inside when. The type of a threshold depends on the metric.
var (
	metricKey = schema.Key[metric.Name]{
		Name:     "metric",
		Doc:      "The metric to watch.",
		Type:     metricType(),
		Required: true,
	}
	aboveKey = schema.Compound{
		Name:  "above",
		Doc:   "The threshold that it must rise above. The metric's unit may be left out.",
		Shape: schema.Amount.Shape,
	}
	belowKey = schema.Compound{
		Name:  "below",
		Doc:   "The threshold that it must fall below. The metric's unit may be left out.",
		Shape: schema.Amount.Shape,
	}
	overKey = schema.Key[time.Duration]{
		Name: "over",
		Doc:  "Watch the mean over this time, in place of single rows.",
		Type: schema.Between(schema.Duration, 0, time.Hour),
	}
	watchedNodeKey = schema.Compound{
		Name:  "node",
		Doc:   "Watch only these nodes' rows.",
		Shape: schema.NodeSet,
	}
	watchedFlowKey = schema.Key[string]{
		Name: "flow",
		Doc:  "Watch only this flow's rows.",
		Type: schema.Text,
	}
	watchedAppKey = schema.Key[string]{
		Name: "app",
		Doc:  "Watch only this app's rows.",
		Type: schema.Text,
	}
	peerKey = schema.Compound{
		Name:  "peer",
		Doc:   "Watch only the rows about this peer.",
		Shape: schema.NodeSet,
	}
)

func (r *reader) readTrigger(item *document.Field, event spec.Event) {
	f := whenKey.In(item)
	trigger := spec.Trigger{
		Event:   event,
		Again:   againKey.Get(item),
		Watched: r.nodeSet(watchedNodeKey.In(f)),
		Metric:  metricKey.Get(f),
	}
	if slices.Contains(appMetrics(), string(trigger.Metric)) && r.Apps == nil {
		metricKey.Fail(f, "%s comes from apps, and there is none", trigger.Metric)
	}
	trigger.Over = overKey.Get(f)
	flow := r.readFlowOrApp(watchedFlowKey.In(f))
	app := r.readFlowOrApp(watchedAppKey.In(f))
	trigger.Flow = cmp.Or(app, flow)
	if peer, given := r.oneNode(peerKey.In(f)); given {
		trigger.Peer = r.names[peer]
	}
	readThreshold(f, &trigger)
	switch {
	case everyKey.Given(item):
		everyKey.Fail(item, "give every or when, not both; again: true repeats at each crossing")
	case len(r.Triggers) == maxTriggers:
		f.Fail("at most %d events may wait for a metric", maxTriggers)
	}
	f.Close()
	r.Triggers = append(r.Triggers, trigger)
}

func (r *reader) readFlowOrApp(f *document.Field) string {
	name, given := document.Read(f, schema.Text.Parse)
	if given && !slices.Contains(r.flowsAndApps(), name) {
		f.Unknown(f.Name(), name, r.flowsAndApps())
	}
	return name
}

func readThreshold(f *document.Field, trigger *spec.Trigger) {
	above := aboveKey.In(f)
	below := belowKey.In(f)
	trigger.Above = above.Given()
	switch {
	case above.Given() == below.Given() && f.Kind() == document.Map:
		f.Fail("give one of above and below")
	case trigger.Metric == "":
		// Without a metric there is no unit to read it in.
	case trigger.Above:
		trigger.Threshold = thresholdType(trigger.Metric).Get(above)
	default:
		trigger.Threshold = thresholdType(trigger.Metric).Get(below)
	}
}

func metricType() schema.Type[metric.Name] {
	var names []metric.Name
	for _, m := range registry.Metrics() {
		names = append(names, m.Name)
	}
	return schema.OneOf("metric", names...)
}

// appMetrics names the metrics that come from the output of apps.
func appMetrics() (names []string) {
	for _, m := range registry.Metrics() {
		if m.Source == metric.Apps {
			names = append(names, string(m.Name))
		}
	}
	return names
}

// watchesAnApp is the condition that an event waits for a metric of apps.
func watchesAnApp() *schema.Shape {
	return schema.Is(whenKey.Name, schema.Says(metricKey.Name, appMetrics()...))
}

// thresholdRules hold the threshold of each metric to its unit.
func thresholdRules() schema.Group {
	var rules schema.Group
	for _, m := range registry.Metrics() {
		above, below := aboveKey, belowKey
		above.Shape = thresholdType(m.Name).Shape
		below.Shape = above.Shape
		threshold := schema.Named("threshold_"+string(m.Name.Unit()), schema.Having(above, below))
		rules = append(rules, schema.When(schema.Is(metricKey.Name, schema.Words(string(m.Name))), threshold))
	}
	return rules
}

// thresholdType is a value in a metric's own unit, which may be left out.
func thresholdType(name metric.Name) schema.Type[float64] {
	withUnit := inUnitOf(name)
	parse := func(text string) (float64, error) {
		if value, err := quantity.Number(text); err == nil {
			return value, nil
		}
		return withUnit.Parse(text)
	}
	return schema.Type[float64]{Parse: parse, Shape: schema.AnyOf(schema.Number.Shape, withUnit.Shape)}
}

// inUnitOf is a quantity of the kind that a metric measures.
func inUnitOf(name metric.Name) schema.Type[float64] {
	switch name.Unit() {
	case metric.DBm:
		return schema.Type[float64]{Parse: parseDBm, Shape: schema.Power.Shape}
	case metric.Seconds:
		return schema.Type[float64]{Parse: parseSeconds, Shape: schema.Duration.Shape}
	case metric.Metres:
		return schema.Metres
	case metric.Ratio:
		return schema.Probability
	case metric.PacketsPerSecond:
		return schema.Type[float64]{Parse: rateParser(name), Shape: schema.PacketRate}
	case metric.BitsPerSecond:
		return schema.Type[float64]{Parse: rateParser(name), Shape: schema.BitRate}
	}
	return schema.Number
}

func parseDBm(text string) (float64, error) {
	power, err := quantity.Power(text)
	return float64(power), err
}

func parseSeconds(text string) (float64, error) {
	length, err := quantity.Duration(text)
	return length.Seconds(), err
}

// rateParser takes packets or bits a second, whichever the metric is in.
func rateParser(name metric.Name) func(string) (float64, error) {
	return func(text string) (float64, error) {
		rate, err := quantity.PacketsOrBits(text)
		inBits := rate.Bits > 0
		if err == nil && inBits != (name.Unit() == metric.BitsPerSecond) {
			return 0, fmt.Errorf("%s is in %s, and %s is not", name, name.Unit(), text)
		}
		return rate.Packets + rate.Bits, err
	}
}
