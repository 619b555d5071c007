package parser

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
)

// Metrics names all that metrics.csv may hold.
var Metrics = []string{
	"throughput_pps", "delivered_packets", "sent_pps", "received_pps", "innovative_pps", "signal_dbm", "power_dbm", "backoff_s",
	"rate_bps", "air_share_ratio", "link_rate_bps",
	"noise_dbm", "channel_busy_ratio", "delay_s", "backlog_packets", "buffered_packets", "dropped_pps", "capacity_pps", "unscheduled_slots",
	"link_price", "route_price", "node_price", "allowed_pps", "link_utilization_ratio", "stored_bytes",
	"app_throughput_bps", "app_jitter_s", "app_loss_ratio", "app_rtt_s",
}

const maxTriggers = 100

func (r *reader) readTrigger(item *document.Field, event spec.Event) {
	f := item.Key("when")
	t := spec.Trigger{Event: event, Again: document.Get(item.Key("again"), truth), Watched: r.nodeSet(f.Key("node"))}
	t.Metric = document.Get(f.Required("metric"), document.OneOf("metric", Metrics...))
	if strings.HasPrefix(t.Metric, "app_") && r.Apps == nil {
		f.Key("metric").Fail("%s comes from apps, and there is none", t.Metric)
	}
	t.Over = document.Get(f.Key("over"), between(quantity.Duration, 0, time.Hour))
	for _, key := range []string{"flow", "app"} {
		if name, given := document.Read(f.Key(key), anyText); given && !slices.Contains(r.switchable(), name) {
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

// threshold reads a value in a metric's own unit, which may be left out.
func threshold(metric string) func(string) (float64, error) {
	return func(text string) (float64, error) {
		value, err := quantity.Number(text)
		if err == nil {
			return value, nil
		}
		switch unit := metric[strings.LastIndexByte(metric, '_')+1:]; unit {
		case "dbm":
			power, err := quantity.Power(text)
			return float64(power), err
		case "s":
			length, err := quantity.Duration(text)
			return length.Seconds(), err
		case "ratio":
			return quantity.Probability(text)
		case "pps", "bps":
			if rate, unread := quantity.PacketsOrBits(text); unread != nil || (rate.Bits > 0) == (unit == "bps") {
				return rate.Packets + rate.Bits, unread
			}
			return 0, fmt.Errorf("%s is in %s, and %s is not", metric, unit, text)
		}
		return 0, err
	}
}
