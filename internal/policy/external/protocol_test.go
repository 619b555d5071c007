package external

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/radio"
)

// twoNodes returns a, of which everything is adjustable, and b, of which nothing is.
func twoNodes() []allocator.Node {
	adjustable := allocator.Node{
		Name:       "a",
		PowerRange: &radio.PowerRange{Max: 20},
		MinBackoff: 100 * time.Microsecond,
		MaxBackoff: 100 * time.Millisecond,
		Rates:      []radio.BitRate{24 * radio.Mbps},
		Windows:    []int{15, 31},
		Channels:   []radio.Channel{1, 6},
	}
	return []allocator.Node{adjustable, {Name: "b"}}
}

func TestAnObservationNamesNodesAndLeavesOutMissingCounts(t *testing.T) {
	o := &allocator.Observation{Elapsed: 1500 * time.Millisecond, Nodes: twoNodes()}
	o.Nodes[1].Counted = time.Second
	o.Nodes[1].Signals = []allocator.Signal{{From: 0, Strength: -70}}
	heard := allocator.Counts{Lacking: time.Second, Links: []allocator.Link{{From: 0, Received: 9, Innovative: 7}}}
	o.Flows = []allocator.Flow{{
		Name:      "f",
		Receivers: []int{1},
		Ceiling:   100,
		Counts:    []allocator.Counts{{}, heard},
	}}
	o.Objective = allocator.Total
	o.Traffic = []allocator.Traffic{
		{Name: "ping", App: true, From: allocator.Unknown, To: 1, Throughput: new(0.0), Delay: new(2 * time.Millisecond)},
	}
	o.Links = []allocator.RadioLink{{From: 0, To: 1, Frames: 9, Retries: new(0.0)}}
	const want = `{"version":1,"time_s":1.5,"nodes":{` +
		`"a":{"power_range_dbm":[0,20],"backoff_range_s":[0.0001,0.1],"rates_bps":[24000000],"signal_dbm":{},` +
		`"cws":[15,31],"channels":[1,6],"cell":"a","radio":{}},` +
		`"b":{"counted_s":1,"signal_dbm":{"a":-70},"cell":"a","radio":{}}},` +
		`"flows":{"f":{"source":"a","receivers":["b"],"ceiling_pps":100,` +
		`"counts":{"b":{"sent":0,"lacking_s":1,"received":{"a":9},"innovative":{"a":7}}}}},` +
		`"traffic":[{"name":"ping","kind":"app","to":"b","since_s":0,"throughput_bps":0,"delay_s":0.002}],` +
		`"links":[{"from":"a","to":"b","frames":9,"retries":0}],"objective":"total","value_bps":0}`
	got, err := json.Marshal(describe(o))
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v\nwant %s", got, err, want)
	}
}

func TestAnAnswerHoldsEvenAfterItsNodeIsPinned(t *testing.T) {
	const line = `{"nodes": {"a": {"power_dbm": 15, "backoff_s": 0.002, "rate_bps": 24e6}},
		"probe": true, "interval_s": 2, "note": "hello"}`
	want := allocator.Decision{
		Settings: []allocator.Setting{{
			Power:   new(radio.Power(15)),
			Backoff: 2 * time.Millisecond,
			Rate:    24 * radio.Mbps,
		}},
		Probe:    true,
		Interval: 2 * time.Second,
		Notes:    []string{"hello"},
	}
	pinned := []allocator.Node{{Name: "a"}, {Name: "b"}}
	for _, nodes := range [][]allocator.Node{twoNodes(), pinned} {
		got, err := parse([]byte(line), nodes, twoNodes())
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
}

func TestAnAnswerMaySetWindowsAndChannelsAndRecordMetrics(t *testing.T) {
	const line = `{"nodes": {"a": {"cw": 31.0, "channel": 6, "metrics": {"arm": 2}}}, "metrics": {"regret": 0.5, "later": null}}`
	want := allocator.Decision{
		Settings: []allocator.Setting{{Window: 31, Channel: 6}},
		Metrics:  []allocator.Metric{{Name: "regret", Value: 0.5}, {Name: "arm", Node: "a", Value: 2}},
	}
	got, err := parse([]byte(line), twoNodes(), twoNodes())
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestBadAnswersAreExplained(t *testing.T) {
	explanations := map[string]string{
		``:                                             "expected JSON",
		`null`:                                         "expected JSON",
		`{} {}`:                                        "expected JSON",
		`{"probe": 1}`:                                 "probe cannot be a JSON number",
		`{"nodes": {"a": {"power_dmb": 1}}}`:           "power_dbm",
		`{"interval_s": 61}`:                           "interval_s goes from 0 to 60",
		`{"nodes": {"stranger": {}}}`:                  "stranger",
		`{"nodes": {"b": {"power_dbm": 1}}}`:           "the power of b is not adjustable",
		`{"nodes": {"b": {"backoff_s": 1}}}`:           "the backoff of b is not adjustable",
		`{"nodes": {"b": {"rate_bps": 1}}}`:            "the bit rate of b is not adjustable",
		`{"nodes": {"a": {"backoff_s": -1}}}`:          "the backoff of a is negative",
		`{"nodes": {"a": {"rate_bps": 6000000}}}`:      "a cannot have the bit rate 6000000: choose one of its rates_bps",
		`{"nodes": {"a": {"cw": 16}}}`:                 "a cannot have the cw 16: choose one of its cws",
		`{"nodes": {"b": {"channel": 1}}}`:             "the channel of b is not adjustable",
		`{"nodes": {"a": {"cw": 15, "backoff_s": 1}}}`: "backoff_s or cw, not both",
		`{"metrics": {"loss": NaN}}`:                   "JSON has no NaN",
		`{"metrics": {"=a,b": 1}}`:                     "cannot name a metric",
	}
	for line, want := range explanations {
		_, err := parse([]byte(line), twoNodes(), twoNodes())
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

func TestAnUnknownKeyIsNamedWithItsRemedy(t *testing.T) {
	explanations := map[string]string{
		`{"prboe": true}`:                    `unknown key "prboe"; did you mean "probe"?`,
		`{"Nodes": {"a": {"power_dmb": 1}}}`: `unknown key "power_dmb"; did you mean "power_dbm"?`,
		`{"power_dbm": 1}`:                   `"power_dbm" is a node's setting, which goes under "nodes" and its name`,
		`{"nodes": {"a": {"probe": true}}}`:  `"probe" is not a node's setting, so it goes beside "nodes"`,
	}
	for line, want := range explanations {
		_, err := parse([]byte(line), twoNodes(), twoNodes())
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}
