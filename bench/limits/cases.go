package main

import (
	"fmt"
	"strings"
)

const mebibyte = 1 << 20

// A limitCase is an experiment, and the one other file that it may name, as "input".
type limitCase struct {
	name       string
	cap        int // bytes
	experiment func(*writer)
	input      func(*writer)
	// onlyChecked is for what is many runs.
	onlyChecked bool
}

const oneFlow = "flows: {f: {transport: broadcast, source: n1, receivers: n2, rate: 100pps}}"

var cases = []limitCase{
	{name: "A file of 0.9 MiB", experiment: largeFile},
	{name: "18,000 keys outside `{ }`", experiment: manyKeys},
	{name: "450,000 values from aliases", experiment: manyValues},
	{name: "9,000 nodes", experiment: lines("duration: 1s", "nodes: n[1-9000]", "layout: {grid: 20m}", oneFlow)},
	{name: "Names of 115 bytes", experiment: longNames},
	{name: "900 flows", experiment: manyFlows},
	{name: "900 apps", experiment: manyApps, onlyChecked: true},
	{name: "57 layers", experiment: manyLayers},
	{name: "18,000 events, and 90 with `when`", experiment: manyEvents},
	{name: "A sweep of 9,000 points and 90,000 runs", experiment: largeSweep, onlyChecked: true},
	{name: "A survey of 100 MB, 400 nodes", cap: 400 * megabyte, experiment: replay, input: survey(400, 100*megabyte)},
	{name: "A survey of 100 MB, 1,600 nodes", cap: 400 * megabyte, experiment: replay, input: survey(1600, 100*megabyte)},
	{name: "A survey of 230 MiB, 1,000 nodes", experiment: replay, input: survey(1000, 230*mebibyte)},
	{name: "A survey with 90,000 names and a row of 0.9 MiB", experiment: replayOfTwo, input: surveyOfManyNames},
	{name: "Positions of 14.4 MiB, 9,000 nodes", experiment: lines("duration: 1s", "positions: input", oneFlow), input: positions},
	{name: "A topology of 14.4 MiB, 18,000 edges, 300 nodes", experiment: wired, input: topology(300)},
	{name: "A topology of 14.4 MiB, 18,000 edges, 2,000 nodes", experiment: wired, input: topology(2000)},
	{name: "A calibration of 58 MiB", experiment: calibrated, input: calibration},
	{name: "27 days, in rounds of a minute", experiment: longRun},
}

func lines(all ...string) func(*writer) {
	return func(w *writer) { w.line("%s", strings.Join(all, "\n")) }
}

var (
	replay      = lines("duration: 1s", "medium: {survey: input}", "radio: {rate: 24Mbps}", oneFlow)
	replayOfTwo = lines("duration: 1s", "nodes: [n1, n2]", "medium: {survey: input}", oneFlow)
	wired       = lines("duration: 1s", "topology: input", "flows: {f: {transport: unicast, source: n1, receivers: n100, rate: 100pps}}")
	calibrated  = lines("duration: 1s", "nodes: [n1, n2]", "medium: {calibration: input}", oneFlow)
	longRun     = lines("duration: 648h", "nodes: [n1, n2]", "allocator: {method: none, interval: 1min}",
		"flows: {f: {transport: broadcast, source: n1, receivers: n2, rate: 1pps}}")
)

func largeFile(w *writer) {
	const nodes = 1000
	lines("duration: 1s", "nodes: n[1-1000]", "medium: {model: table}", oneFlow, "links:")(w)
	for i := 0; w.size < 9*mebibyte/10; i++ {
		from := i % nodes
		w.line("  - {from: n%d, to: n%d, delivery: 90%%}", from+1, (from+1+i/nodes)%nodes+1)
	}
}

func manyKeys(w *writer) {
	lines("duration: 1s", oneFlow, "nodes:")(w)
	for i := range 6000 {
		w.line("  n%d:\n    at: [%d, %d]\n    power: 10dBm", i+1, i%80*20, i/80*20)
	}
}

func manyValues(w *writer) {
	w.line("duration: 1s\nnodes: n[1-1000]\nlayout: {grid: 20m}\n%s\ngroups:", oneFlow)
	w.line("  g0: &many [%s]", repeated(1000, "n%d"))
	for i := range 449 {
		w.line("  g%d: *many", i+1)
	}
}

// repeated joins so many items, each of which has its number from 1.
func repeated(count int, format string) string {
	items := make([]string, count)
	for i := range items {
		items[i] = fmt.Sprintf(format, i+1)
	}
	return strings.Join(items, ", ")
}

func longNames(w *writer) {
	stem := strings.Repeat("n", 112)
	w.line("duration: 1s\nnodes: %s[100-199]\nlayout: {grid: 5m}", stem)
	w.line("flows: {%[1]s: {transport: broadcast, source: %[1]s100, receivers: all, rate: 100pps}}", stem)
}

func manyFlows(w *writer) {
	lines("duration: 1s", "nodes: n[1-30]", "layout: {grid: 5m}", "flows:")(w)
	for i := range 900 {
		w.line("  f%d: {transport: unicast, source: n%d, receivers: n%d, rate: 2pps}", i, i%30+1, (i+1+i/30%29)%30+1)
	}
}

func manyApps(w *writer) {
	lines("duration: 1s", "nodes: [n1]", "apps:")(w)
	for i := range 900 {
		w.line("  a%d: {node: n1, command: [echo, hello]}", i)
	}
}

func manyLayers(w *writer) {
	lines("duration: 2s", "nodes: [n1, n2]")(w)
	w.line("flows: {f: {transport: multirate, source: n1, receivers: n2, layers: [%s]}}", repeated(57, "%dpps"))
}

func manyEvents(w *writer) {
	lines("duration: 1800s", "nodes: [n1, n2]", oneFlow, "events:", "  - {every: 100ms, node: n1, power: 10dBm}")(w)
	for i := range 90 {
		w.line("  - {when: {metric: throughput_pps, above: %dpps}, node: n2, power: 10dBm}", i+1)
	}
}

func largeSweep(w *writer) {
	lines("duration: 1s", "nodes: [n1, n2]", oneFlow, "repeat: 10", "sweep:")(w)
	w.line("  flows.f.rate: [%s]", repeated(100, "%dpps"))
	w.line("  flows.f.packet_size: [%s]", repeated(90, "1%02dB"))
}

// survey has every pair of nodes, at one power after another until it has its size.
func survey(nodes, size int) func(*writer) {
	return func(w *writer) {
		w.line("sender,receiver,power_dbm,delivery,signal_dbm,rate_mbps,frame_bytes")
		for row := 0; w.size < size; row++ {
			from := row / nodes % nodes
			to := row % nodes
			power := 20 - row/nodes/nodes
			if from != to {
				w.line("n%d,n%d,%d,0.9%02d,%d.50,24,1000", from+1, to+1, power, (from+to)%100, power-80+from*to%9)
			}
		}
	}
}

func surveyOfManyNames(w *writer) {
	w.line("sender,receiver,delivery,note\nn2,n1,0.9,%s", strings.Repeat("x", 9*mebibyte/10))
	for i := 1; i < 90_000; i++ {
		w.line("n%d,n%d,0.9", i, i+1)
	}
}

// smallerFile is nine tenths of what positions or a topology may be.
const smallerFile = 9 * 16 * mebibyte / 10

func positions(w *writer) {
	const nodes = 9000
	w.line("name,x,y,note")
	for i := range nodes {
		w.line("n%d,%d,%d,%s", i+1, i%100*20, i/100*20, strings.Repeat("x", smallerFile/nodes-20))
	}
}

// topology joins each node to those that follow it, and is filled up with the bends of the edges.
func topology(nodes int) func(*writer) {
	const edges = 18_000
	return func(w *writer) {
		w.line("graph [")
		for i := range nodes {
			w.line(`node [ id %d label "n%d" ]`, i, i+1)
		}
		for i := range edges {
			from := i % nodes
			w.line(`edge [ source %d target %d bandwidth "10Mbps" Line [`, from, (from+1+i/nodes)%nodes)
			for w.size < (i+1)*(smallerFile/edges) {
				w.line("point [ x 1.5 y 2.5 ]")
			}
			w.line("] ]")
		}
		w.line("] ")
	}
}

func calibration(w *writer) {
	const when = `"measured": "2026-01-01T12:00:00Z"`
	const curve = `[{"asked_dbm": 0, "change_db": -20}, {"asked_dbm": 10, "change_db": -10}, {"asked_dbm": 20, "change_db": 0}]`
	w.line(`{"version": 1, "nodes": {"n1": {%s}`, when)
	for i := 2; w.size < 58*mebibyte; i++ {
		w.line(`, "n%d": {%s, "power_curve": %s}`, i, when, curve)
	}
	w.line("}}")
}
