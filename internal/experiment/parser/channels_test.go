package parser

import (
	"fmt"
	"strings"
	"testing"
)

func TestForbiddenChannelsAreRefused(t *testing.T) {
	const file = "duration: 2s\nnodes: [a, b]\nflows: {f: {transport: broadcast, source: a, receivers: b}}\n"
	const when = "when: {metric: received_pps, above: 1}"
	for keys, want := range map[string]string{
		"radio: {country: US, channel: 14}":  "channel 14 is not allowed in US",
		"radio: {country: us, channel: 12}":  "channel 12 is not allowed in US",
		"radio: {country: GR, channel: 14}":  "channel 14 is not allowed in GR",
		"radio: {country: JP, channel: 149}": "channel 149 is not allowed in JP",
		"radio: {country: US, channel: 11}":  "<nil>",
		"radio: {country: GR, channel: 13}":  "<nil>",
		"radio: {country: JP, channel: 14}":  "<nil>",
		"radio: {channel: 14}":               "<nil>",

		"radio: {country: US}\nevents: [{at: 1s, node: b, channel: 13}]":              "b at 1s: channel 13",
		"radio: {channel: 13}\nevents: [{at: 1s, node: b, country: US}]":              "b at 1s: channel 13",
		"radio: {country: US}\nevents: [{" + when + ", node: b, channel: 13}]":        "b: channel 13",
		"radio: {country: US}\nevents: [{at: 1s, node: b, country: GR, channel: 13}]": "<nil>",
	} {
		if _, err := Parse("f", []byte(file+keys)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gives %v, want %s", keys, err, want)
		}
		if _, err := ParseSaved("f", []byte(file+keys)); err != nil {
			t.Errorf("results with %q do not open: %v", keys, err)
		}
	}
}
