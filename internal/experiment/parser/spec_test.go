package parser

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
	"github.com/airloop/airloop/internal/transport/window"
	"github.com/airloop/airloop/radio"
)

const sample = `version: 1
duration: 10s
nodes:
  a: {at: [0, 0]}
  no: {at: [5, 0], power: 0dBm}
  "007": {at: [9, 0], backoff: 2ms}
radio:
  power: 20mW
  power_range: [0dBm, 15dBm]
  cw: 31
medium: {model: sinr}
flows:
  video:
    transport: coded
    source: a
    receivers: [no, 007]
    packet_size: 500B
    rate: 2Mbps
allocator: {interval: 100ms}
`

func TestReadsValuesAndDefaults(t *testing.T) {
	e, err := Parse("dir/trial.yaml", []byte(sample))
	if err != nil {
		t.Fatal(err)
	}
	if e.Name != "trial" || e.Seed != 1 || e.MeasureFrom != 5*time.Second || e.Allocator.Method != spec.Broyden || !e.Allocator.AdjustPower {
		t.Errorf("defaults are %+v", e)
	}
	if got := setting.Power.Pointer(e.Nodes[0].Radio.Settings).String(); got != "13.01 dBm" {
		t.Errorf("20 mW is %s", got)
	}
	if got := setting.Power.Pointer(e.Nodes[1].Radio.Settings); got == nil || *got != 0 {
		t.Errorf("0 dBm is %v", got)
	}
	if r := e.Nodes[2].Radio; r.MeanBackoff() != 2*time.Millisecond || setting.ContentionWindow.Of(r.Settings) != 0 {
		t.Errorf("a node's backoff leaves %+v", r)
	}
	want := spec.Flow{
		Name:      "video",
		Transport: coded.Descriptor.Transport,
		Receivers: []spec.Receiver{{Node: 1}, {Node: 2}},
		Offer:     spec.Offer{PacketSize: 500, Stop: 10 * time.Second, Rate: 500},
		Options:   &coded.Options{Options: window.Options{Generation: 64, Window: 8}, Forwarding: coded.Flooded},
	}
	if !reflect.DeepEqual(e.Flows[0], want) || want.Check(3) != nil {
		t.Errorf("the flow is %+v, want %+v", e.Flows[0], want)
	}
}

func TestResolvedTextGivesTheSameExperiment(t *testing.T) {
	first, err := Parse("f", []byte(sample), "seed=7", "flows.video.rate=", `name="it's: #1"`)
	if err != nil {
		t.Fatal(err)
	}
	second, err := Parse("other", first.Text)
	if err != nil || !same(first, second) {
		t.Errorf("%s\nreads back as %+v, %v", first.Text, second, err)
	}
}

func TestAnOverrideReachesIntoANodeSet(t *testing.T) {
	e, err := Parse("f", []byte("duration: 1s\nnodes: n[1-3]\nflows: {f: {transport: coded, source: n1, receivers: n3}}"), "nodes.n[2-3].power=3dBm")
	if err != nil || len(e.Nodes) != 3 || setting.Power.Pointer(e.Nodes[0].Radio.Settings) != nil || *setting.Power.Pointer(e.Nodes[1].Radio.Settings) != 3 {
		t.Errorf("got %+v, %v", e, err)
	}
}

func TestMistakesNameFileLineAndKey(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"power: 20mW", "power: 13", "f:8: radio.power: "},
		{"power: 20mW", "pwoer: 20mW", `f:8: radio.pwoer: unknown key "pwoer"; did you mean "power"?`},
		{"power: 20mW", "power: 18dBm", "f:8: radio.power: 18 dBm is outside power_range"},
		{"cw: 31", "cw: 31\n  cw: 63", "f:11: radio.cw: duplicate key"},
		{"cw: 31", "cw: 30", "f:10: radio.cw: radios hold windows of 2^n-1"},
		{"[0dBm, 15dBm]", "[15dBm, 0dBm]", "f:9: radio.power_range: impossible range"},
		{"[0dBm, 15dBm]", "[13.01dBm, 13.5dBm]", "f:9: radio.power_range: impossible range"},
		{"[no, 007]", "[no, 0007]", `f:16: flows.video.receivers.1: unknown node "0007"; did you mean "007"?`},
		{"[no, 007]", "[a, no]", "f:16: flows.video.receivers.0: a is the source"},
		{"[no, 007]", "n[5-2]", "f:16: flows.video.receivers: "},
		{"duration: 10s", "duraton: 10s", `f:2: duraton: unknown key "duraton"; did you mean "duration"?`},
		{"duration: 10s", "duration: 10s\nmeasure_from: 10s", "f:3: measure_from: 10s is not before the end"},
		{"version: 1", "version: 2", "f:1: version: this airloop reads version 1, not 2"},
		{"transport: coded", "transport: codded", `f:14: flows.video.transport: unknown transport "codded"; did you mean "coded"?`},
		{"    source: a\n", "", "f:13: flows.video.source: this key is required"},
		{"500B", "9000B", "f:17: flows.video.packet_size: 9000B is outside the range"},
		{"a: {at: [0, 0]}", "a:", "f:4: nodes.a: the sinr medium needs a position"},
		{"model: sinr", "model: table", "f:11: medium.model: the table medium has only the links"},
		{"interval: 100ms", "interval: 20s", "f:19: allocator.interval: the run ends after 10s"},
		{"rate: 2Mbps", "relays: nedded", `f:18: flows.video.relays: unknown node "nedded"`},
		{"interval: 100ms", "adjust: rate, method: model", "f:19: allocator.method: model adjusts only power and backoff"},
		{"cw: 31", "flat_power: [14dBm, 9dBm]", "f:10: radio.flat_power: impossible range"},
		{"version: 1", "control: {delay: 2s}", "f:1: control.delay: 2s is outside the range"},
		{"version: 1", "layout: {line: 5m, grid: 5m}", "f:1: layout: give one of line, grid and random"},
		{"  video:", "  =cmd:", "f:13: flows.=cmd: "},
	} {
		_, err := Parse("f", []byte(strings.Replace(sample, c.old, c.new, 1)))
		if got := fmt.Sprint(err); !strings.HasPrefix(got, c.want) || strings.Contains(got, "\n") {
			t.Errorf("%q gives %v, want only %q", c.new, err, c.want)
		}
	}
}

const trees = `duration: 10s
nodes: [s, a, b, c]
wires:
  - {between: [s, a], capacity: 8Mbps, delay: 5ms}
  - {between: [s, b], capacity: 100pps}
links: [{from: a, to: b}, {from: a, to: c, rate: 18Mbps}]
flows:
  f:
    transport: multirate
    source: s
    layers: {count: 2, rate: 25pps}
    utility: log
    receivers: {b: {require: 80kbps, weight: 2}, c: {utility: {alpha: 3}}}
events:
  - {at: 6s, wire: [a, s], loss: 1%}
  - {at: 5s, wire: [s, a], capacity: 1Mbps}
`

func TestTreesAndEvents(t *testing.T) {
	e, err := Parse("f", []byte(trees))
	if err != nil {
		t.Fatal(err)
	}
	f := e.Flows[0]
	if got := fmt.Sprint(f.Tree, f.Rate, f.Receivers); got != "[{0 1 1} {0 2 1} {1 3 1}] 50 [{2 10 {1 2}  0s 0s} {3 0 {3 1}  0s 0s}]" {
		t.Errorf("the flow has %s", got)
	}
	if !e.Nodes[0].Wired || e.Nodes[1].Wired || e.Medium.Model != spec.WiFi || schedule.SchedulerOf(e).Placement != spec.AtController {
		t.Errorf("got %+v", e)
	}
	if got := fmt.Sprint(e.Snapshot(7 * time.Second).Wires[0]); got != "{[0 1] {0 1e+06} 5ms 0.01}" {
		t.Errorf("after both events the wire is %s", got)
	}
	if again, err := Parse("g", e.Text); err != nil || !same(e, again) {
		t.Errorf("%s\nreads back with %v", e.Text, err)
	}
	if e, err = Parse("f", []byte(trees), "flows.f.paths=[[s, a, b]]"); err != nil || fmt.Sprint(e.Flows[0].Tree) != "[{0 1 2} {1 2 1} {1 3 1}]" {
		t.Errorf("with a path given: %+v, %v", e, err)
	}
}

func TestMistakesInTrees(t *testing.T) {
	for override, want := range map[string]string{
		"flows.f.paths=[[s, b], [s, a, b]]":     "b is reached from both s and a",
		"flows.f.paths=[[s, c]]":                "there is no wire or link from s to c",
		"flows.f.paths=[[a, c]]":                "a path starts at the source, s",
		"flows.f.paths=[[]]":                    "name at least one node",
		"links=[{from: c, to: a}]":              "no wires or links lead from s to c",
		"flows.f.rate=5pps":                     "give rate or layers, not both",
		"flows.f.udp_out=127.0.0.1:9":           "nothing to hand on without udp_in",
		"flows.f.udp_in=5001":                   "not an IP address and a port",
		"wires.1.between=[a, s]":                "listed twice",
		"wires.1.between=s":                     "expected two nodes",
		"wires.1.capacity=":                     "this key is required",
		"events.0.wire=[b, c]":                  "there is no wire between b and c",
		"events.0.loss=":                        "changes nothing",
		"events.0.at=10s":                       "not before the end",
		"events.0={at: 1s, node: s, cw: 7}":     "s uses no radio",
		"events.0={at: 1s, node: a, dwon: yes}": `did you mean "down"?`,
		"scheduler.policy=mmu_w":                `did you mean "mmu-w"?`,
	} {
		if _, err := Parse("f", []byte(trees), override); !strings.Contains(fmt.Sprint(err), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s gives %v, want only %q", override, err, want)
		}
	}
}

func TestWhatOnlyRealNodesCanDo(t *testing.T) {
	e, err := Parse("f", []byte(strings.NewReplacer("[0dBm, 15dBm]", "[25dBm, 30dBm]", "20mW", "25dBm", ", power: 0dBm", "").Replace(sample)))
	if err != nil || !strings.HasPrefix(fmt.Sprint(e.RealOnly), "f:9: radio.power_range: emulated radios go from 0 dBm to 20 dBm") {
		t.Errorf("got %+v, %v", e, err)
	}
}

func TestStartingPower(t *testing.T) {
	limits := &radio.PowerRange{Max: 12}
	if got := (spec.Radio{PowerRange: &radio.PowerRange{Max: 15}}).StartingPower(limits); *got != 12 {
		t.Errorf("a range alone starts at %v", got)
	}
	if got := (spec.Radio{}).StartingPower(limits); got != nil {
		t.Errorf("with neither power nor range, the radio is set to %v", got)
	}
}

// same looks past the files that two experiments came from.
func same(a, b *spec.Experiment) bool {
	other := *b
	other.Origin = a.Origin
	return reflect.DeepEqual(a, &other)
}
