package parser

import (
	"strings"
	"testing"
)

const walker = `
duration: 10s
nodes: {a: {at: [0, 0]}, b: {at: [5, 0]}, c: {}}
flows: {f: {transport: broadcast, source: a, receivers: b}}
`

func TestMistakesInMovementAreNamed(t *testing.T) {
	for override, want := range map[string]string{
		"events=[{at: 1s, node: a, speed: 1m/s}]":                               "say where to",
		"events=[{at: 1s, node: a, move: [1, 1], speed: 3}]":                    "1.4m/s",
		"events=[{at: 1s, node: a, move: [1, 1], speed: 0m/s}]":                 "outside the range",
		"nodes.c.mobility={random: [9m, 9m], speed: 1m/s}":                      "c can move only if it has a position",
		"nodes.a.mobility={random: [9m, 9m]}":                                   "speed",
		"nodes.a.mobility={speed: 1m/s}":                                        "one of waypoints and random",
		"nodes.a.mobility={waypoints: [20, 0], speed: 1m/s}":                    "a list of positions",
		"nodes.a.mobility={waypoints: [[2, 0]], speed: [2m/s, 1m/s]}":           "impossible range",
		"nodes.a.mobility={waypoints: [[2, 0]], speed: 1m/s, start: 1min}":      "not before the end",
		"nodes.a.mobility={waypoints: [[2, 0]], random: [9m, 9m], speed: 1m/s}": "one of waypoints and random",
	} {
		if _, err := Parse("f", []byte(walker), override); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", override, err)
		}
	}
}

func TestSpeedsAreReadInTheirUnits(t *testing.T) {
	for text, want := range map[string]float64{"2 m/s": 2, "36km/h": 10, "36 KM/H": 10, "50cm/s": 0.5, "100mph": 44.704} {
		e, err := Parse("f", []byte(walker), "events=[{at: 1s, node: a, move: [1, 1], speed: "+text+"}]")
		if err != nil {
			t.Fatal(err)
		}
		if got := e.Events[0].Travel.Fastest; got < want-1e-9 || got > want+1e-9 {
			t.Errorf("%s is %v m/s", text, got)
		}
	}
}
