package parser

import (
	"fmt"
	"strings"
	"testing"
)

func TestMistakesWithPricesAreNamed(t *testing.T) {
	const file = `{duration: 9s, nodes: [a, b, c, d], wires: [{between: [a, b], capacity: 9pps}, {between: [a, c], capacity: 9pps}], flows: {
		e: {transport: elastic, source: a, receivers: b},
		l: {transport: layered, source: a, receivers: [b, c], layers: [1pps, 2pps]},
		m: {transport: multipath, source: a, receivers: [b, c]}}}`
	for override, want := range map[string]string{
		"flows.e.receivers=[b, c]":                           "has one receiver",
		"flows.e.utility=linear":                             "only if the utility is curved",
		"flows.l.layers=":                                    "layers: this key is required",
		"flows.l.require=4pps":                               "offers only 3",
		"flows.l.receivers.b={join: 2s, leave: 1s}":          "not after it joins",
		"flows.m.receivers.b.weight=2":                       "get one rate",
		"flows.m.receivers=d":                                "no wires or links lead from a to d",
		"flows.m.trees=[[[a, b, c]]]":                        "no wire or link from b to c",
		"flows.m.trees=[]":                                   "1 to 16 trees",
		"pricing.target_utilization=0":                       "outside the range",
		"pricing={updates: synchronous, estimate: averaged}": "need no estimate",
	} {
		if _, err := Parse("f", []byte(file), override); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gives %v", override, err)
		}
	}
	if e := must(Parse("f", []byte(file), "flows.l.require=1.5pps")); e.Flows[1].Least() != 3 {
		t.Errorf("a layer and a bit is %v packets a second", e.Flows[1].Least())
	}
}
