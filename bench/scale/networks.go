package main

import (
	"fmt"
	"strings"

	"github.com/airloop/airloop/experiments/builtin"
)

type network struct{ name, file string }

var networks = []network{
	{name: "`orbit-grid`: coded multicast among 400 nodes", file: orbitGrid()},
	{name: "400 broadcast at `cw` 1023", file: broadcasters(400, 1023)},
	{name: "400 broadcast at `cw` 15", file: broadcasters(400, 15)},
	{name: "400 stations send to an access point at 54 Mb/s", file: uplinks(400)},
	{name: "400 nodes all recode one flow (`relays: all`)", file: allRelays},
	{name: "A 10 Gb/s wire, `unicast`", file: fastWire("unicast")},
	{name: "A 10 Gb/s wire, `elastic`", file: fastWire("elastic")},
	{name: "A 10 Gb/s wire, `chunked`", file: fastWire("chunked")},
}

func orbitGrid() string {
	text, err := builtin.Text("orbit-grid")
	if err != nil {
		panic(err)
	}
	return string(text)
}

// broadcasters are saturated, and all hear each other.
func broadcasters(stations, contentionWindow int) string {
	return fmt.Sprintf(`
duration: 10s
measure_from: 0s
nodes: [listener, "node[1-%[1]d]"]
radio: {channel: 36, rate: 6Mbps, cw: %[2]d}
flows:
  load: {transport: broadcast, source: "node[1-%[1]d]", receivers: listener}
`, stations, contentionWindow)
}

// uplinks has a saturated flow from each station.
func uplinks(stations int) string {
	var flows strings.Builder
	for station := 1; station <= stations; station++ {
		fmt.Fprintf(&flows, "  up%[1]d: {transport: unicast, source: node%[1]d, receivers: ap}\n", station)
	}
	return fmt.Sprintf(`
duration: 10s
nodes: {ap: {mode: ap}, "node[1-%d]": {}}
layout: {random: [8m, 8m]}
radio: {mode: station, ssid: lab, channel: 36, rate: 54Mbps}
flows:
%s`, stations, &flows)
}

const allRelays = `
duration: 5s
nodes: node[1-400]
layout: {grid: 1m}
flows:
  multicast: {transport: coded, source: node1, receivers: "node[390-400]", relays: all}
`

func fastWire(transport string) string {
	return fmt.Sprintf(`
duration: 3s
nodes: [a, b]
wires: [{between: [a, b], capacity: 10Gbps}]
flows:
  stream: {transport: %s, source: a, receivers: b}
`, transport)
}
