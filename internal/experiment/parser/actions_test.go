package parser

import "testing"

func TestOnlyAFlowWithoutItsOwnStartWaitsForAnEvent(t *testing.T) {
	e := must(Parse("f", []byte(`
duration: 9s
nodes: [a, b]
flows:
  waits: {transport: coded, source: a, receivers: b}
  own: {transport: coded, source: a, receivers: b, start: 1s}
  stopped: {transport: coded, source: a, receivers: b}
events: {at: 5s, start: [waits, own], stop: stopped}
`)))
	for _, flow := range e.Flows {
		if flow.Paused != (flow.Name == "waits") {
			t.Errorf("the flow %s starts with Paused %t", flow.Name, flow.Paused)
		}
	}
}
