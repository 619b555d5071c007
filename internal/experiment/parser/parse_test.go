package parser

import (
	"strings"
	"testing"
)

func TestAnEmptyOverrideRemovesAFlowOrAnApp(t *testing.T) {
	file := []byte(`
duration: 1s
nodes: [a, b]
flows:
  first: {transport: coded, source: a, receivers: b}
  second: {transport: coded, source: b, receivers: a}
apps:
  greeting: {nodes: a, command: [echo]}
`)
	e, err := Parse("f", file, "flows.first=", "apps.greeting=")
	if err != nil {
		t.Fatal(err)
	}
	if len(e.Flows) != 1 || e.Flows[0].Name != "second" || len(e.Apps) > 0 || strings.Contains(string(e.Text), "first") {
		t.Errorf("what is left is:\n%s", e.Text)
	}
	if _, err := Parse("f", file, "flows.first=", "flows.second="); err != nil {
		t.Errorf("the app alone is refused: %v", err)
	}
	if _, err := Parse("f", file, "flows.frist="); err == nil {
		t.Error("a misspelt flow is not noticed")
	}
}

func TestAnEmptyOverrideRemovesAKeyThatNoLongerApplies(t *testing.T) {
	const file = "duration: 5s\nnodes: [a, b]\nflows: {f: {transport: multirate, source: a, receivers: b, utility: log}}"
	e, err := Parse("e.yaml", []byte(file), "flows.f.transport=unicast", "flows.f.utility=")
	if err != nil {
		t.Fatal(err)
	}
	mustReopen(t, e)
	if _, err := Parse("e.yaml", []byte(file), "flows.f.utilty="); err == nil {
		t.Error("a misspelt key passes")
	}
}

func TestWhatAnAllocatorCannotDoIsRefused(t *testing.T) {
	const file = "duration: 5s\nnodes: [a, b]\nflows: {f: {transport: coded, source: a, receivers: b}}\n"
	for more, want := range map[string]string{
		"allocator: {adjust: channel}":                       "give radio.channels",
		"allocator: {method: model, adjust: cw}":             "method model adjusts neither cw nor channel",
		"allocator: {placement: nodes, objective: total}":    "an allocator on the nodes serves only the worst receiver",
		"radio: {country: US, channels: [1, 13]}":            "channel 13 is not allowed in US",
		"radio: {channels: [1, 15]}":                         "no 20 MHz channel 15",
		"events: [{at: 1s, nodes: a, channels: [1, 6, 11]}]": "channels",
	} {
		if _, err := Parse("e.yaml", []byte(file+more)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", more, err, want)
		}
	}
}
