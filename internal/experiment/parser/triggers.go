package parser

import (
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/transport/registry"
)

const maxTriggers = 100

func (r *reader) readTrigger(item *document.Field, event spec.Event) {
	f := item.Key("when")
	t := spec.Trigger{Event: event, Again: document.Get(item.Key("again"), document.Truth), Watched: r.nodeSet(f.Key("node"))}
	watched := document.Get(f.Required("metric"), parseMetric)
	t.Metric = watched.Name
	if watched.Source == metric.Apps && r.Apps == nil {
		f.Key("metric").Fail("%s comes from apps, and there is none", t.Metric)
	}
	t.Over = document.Get(f.Key("over"), quantity.Between(quantity.Duration, 0, time.Hour))
	for _, key := range []string{"flow", "app"} {
		if name, given := document.Read(f.Key(key), document.AnyText); given && !slices.Contains(r.switchable(), name) {
			f.Key(key).Unknown(key, name, r.switchable())
		} else if given {
			t.Flow = name
		}
	}
	if peer, given := r.oneNode(f.Key("peer")); given {
		t.Peer = r.names[peer]
	}
	above, below := f.Key("above"), f.Key("below")
	if t.Above = above.Given(); t.Above == below.Given() && f.Kind() == document.Map {
		f.Fail("give one of above and below")
	} else if t.Metric != "" {
		t.Threshold = document.Get(above, threshold(t.Metric)) + document.Get(below, threshold(t.Metric))
	}
	if item.Has("every") {
		item.Key("every").Fail("give every or when, not both; again: true repeats at each crossing")
	} else if len(r.Triggers) == maxTriggers {
		f.Fail("at most %d events may wait for a metric", maxTriggers)
	}
	f.Close()
	r.Triggers = append(r.Triggers, t)
}

func parseMetric(text string) (metric.Metric, error) {
	metrics := registry.Metrics()
	names := make([]metric.Name, len(metrics))
	for i, m := range metrics {
		names[i] = m.Name
	}
	name, err := document.OneOf("metric", names...)(text)
	if err != nil {
		return metric.Metric{}, err
	}
	return metrics[slices.Index(names, name)], nil
}

// threshold reads a value in a metric's own unit, which may be left out.
func threshold(name metric.Name) func(string) (float64, error) {
	return func(text string) (float64, error) {
		value, err := quantity.Number(text)
		if err == nil {
			return value, nil
		}
		switch unit := name.Unit(); unit {
		case metric.DBm:
			power, err := quantity.Power(text)
			return float64(power), err
		case metric.Seconds:
			length, err := quantity.Duration(text)
			return length.Seconds(), err
		case metric.Ratio:
			return quantity.Probability(text)
		case metric.PacketsPerSecond, metric.BitsPerSecond:
			rate, err := quantity.PacketsOrBits(text)
			if err == nil && (rate.Bits > 0) != (unit == metric.BitsPerSecond) {
				return 0, fmt.Errorf("%s is in %s, and %s is not", name, unit, text)
			}
			return rate.Packets + rate.Bits, err
		}
		return 0, err
	}
}
