package parser

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
)

const grid = `
duration: 10s
nodes: [node1-1.grid.orbit-lab.org, node1-2.grid.orbit-lab.org, omf.nitos.node016, y, no, 007]
groups: {odd: [y, no, 007], far: [odd, node016]}
flows: {f: {transport: coded, source: node1-1, receivers: all}}
`

func TestNodesGoByTheNamesThatUsersGiveThem(t *testing.T) {
	e := must(Parse("f", []byte(grid), "events=[{at: 1s, nodes: far, down: true}]", "map={odd: 'fit[07-09]'}"))
	if got := e.Flows[0].Receivers; len(got) != 5 {
		t.Errorf("all but the source are %+v", got)
	}
	if got := e.Events[0].Nodes; !slices.Equal(got, []int{3, 4, 5, 2}) {
		t.Errorf("a group with a group in it is %v", got)
	}
	if got := e.Nodes[5]; got.Name != "007" || got.Host != "fit09" {
		t.Errorf("the last node is %+v", got)
	}
}

func TestMistakesInTheWorkflowAreNamed(t *testing.T) {
	for override, want := range map[string]string{
		"flows.f.source=org": "could be node1-1.grid.orbit-lab.org, node1-2",
		"map=[a, b]":         "a host for each of 6 nodes, found 2",
		"map={y: no}":        "would both be no",
		"groups.y=[no]":      "taken",
		"apps.a={node: y, command: 'ping a | wc'}":                               "no shell",
		`apps.a={node: y, command: ["{address}"]}`:                               "y has no address",
		"radio={mode: adhoc, address: 10.0.0.1}":                                 "put {index} in it",
		`radio={mode: mesh, address: "10.0.0.{index}/30"}`:                       "no room",
		"events=[{at: 1s, start: g}]":                                            `unknown flow or app "g"`,
		"events=[{when: {metric: throughput_pps, above: 1Mbps}, end: on}]":       "throughput_pps is in pps",
		"events=[{when: {metric: app_rtt_s, above: 1ms}, end: on}]":              "comes from apps",
		"sweep={nodes.zz.power: [1dBm, 2dBm]}":                                   `unknown node "zz"`,
		"radio={power: 13,5 dBm}":                                                "the comma in",
		"nodes=all":                                                              "must be named",
		"events=[{when: {metric: thruput_pps, above: 1}, end: on}]":              `did you mean "throughput_pps"`,
		"events=[{every: 20s, end: true}]":                                       "too late",
		"sweep={seed: {from: 1, to: 1e15, step: 1}}":                             "at most 10000 points",
		"sweep={a: {from: 1, to: 200, step: 1}, b: {from: 1, to: 200, step: 1}}": "at most 10000 points",
		"sweep={radio.power: {from: 1dBm, to: 9mW, step: 1dB}}":                  "one unit",
		"positions=/etc/hostname":                                                "a controller reads no files",
	} {
		if _, err := Parse("f", []byte(grid), override); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gives %v", override, err)
		}
	}
}

func TestEachPointOfASweepHasItsOwnDefaults(t *testing.T) {
	first := must(Parse("f", []byte(grid+`
seed: 7
repeat: 3
sweep: {duration: [4s, 8s], radio: {power: {from: -0.3 dBm, to: 0dBm, step: 0.1dB}}}`)))
	for _, e := range []*spec.Experiment{first, must(Parse("again", first.Text))} {
		one := must(e.At(7, 2))
		if e.Sweep.Points() != 8 || one.Sweep.Many() {
			t.Errorf("the sweep is %+v, and that of one run %+v", e.Sweep, one.Sweep)
		}
		power := *setting.Power.Pointer(one.Nodes[0].Radio.Settings)
		if one.MeasureFrom != 4*time.Second || power != 0 || one.Seed != 9 || one.Name != "f" {
			t.Errorf("%+v gives %+v", e.Sweep, one)
		}
	}
	if e := must(first.With("duration=2s")); e.Sweep.Points() != 4 {
		t.Error("an override is undone by the sweep")
	}
}

func TestAGridFitsInOneNetwork(t *testing.T) {
	e := must(Parse("f", []byte(`
duration: 1s
nodes: n[1-400]
radio: {mode: Ad-Hoc, address: "10.9.0.{index}/16"}
apps: {p: {node: n2, command: [ping, "{address:n400}", "{name}", "{print}"]}}`)))
	if got := e.Apps[0].Commands[0]; !slices.Equal(got, []string{"ping", "10.9.1.144", "n2", "{print}"}) {
		t.Errorf("got %q", got)
	}
}

func TestBothFormatsGiveOneTopology(t *testing.T) {
	const start = "duration: 1s\nflows: {f: {transport: multirate, source: New-York, receivers: Zürich}}\n"
	for _, file := range []string{"ring.gml", "ring.graphml"} {
		e := must(ParseFile("testdata/e.yaml", []byte(start+"topology: "+file)))
		wires := must(Parse("alone", e.Text)).Wires
		if len(wires) != 2 {
			t.Fatalf("%s gives %+v", file, wires)
		}
		// New York is 1146 km from Chicago.
		if w := wires[0]; w.Capacity.Bits != 12.5e9 || w.Delay.Round(100*time.Microsecond) != 5700*time.Microsecond {
			t.Errorf("the first wire of %s is %+v", file, w)
		}
		if w := wires[1]; w.Capacity.Bits != 1e9 || w.Delay != 35*time.Millisecond {
			t.Errorf("the second wire of %s is %+v", file, w)
		}
	}
}

// parseBeside reads an experiment that has a table beside it.
func parseBeside(t *testing.T, name, table, experiment string, overrides ...string) (*spec.Experiment, error) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(table), 0o666); err != nil {
		t.Fatal(err)
	}
	return ParseFile(filepath.Join(dir, "e.yaml"), []byte(experiment), overrides...)
}

func TestPositionsAsSpreadsheetsSaveThem(t *testing.T) {
	const file = "duration: 1s\npositions: p.csv\nflows: {f: {transport: coded, source: no, receivers: 007}}"
	read := func(table string) (*spec.Experiment, error) { return parseBeside(t, "p.csv", table, file) }
	for _, table := range []string{
		"no,0,0\n007,12.5,-8",
		"no 0 0\n007  12.5  −8 \n",
		"\ufeffLab 3, first floor, 2024\r\n\r\nY (m),Node,X (m)\r\n0,no,0\r\n,,\r\n-8,007,12.5\r\n",
		"Positions;;\nname;x;y\nno;0;0\n007;12,5;-8,000\n",
		"name\tx_cm\ty_cm\nno\t0\t0\n\"007\"\t1250\t-800",
		"sep=,\nname,x,y\nno,0,0\n007,\"12,5\",-8 m",
	} {
		if e, err := read(table); err != nil || len(e.Nodes) != 2 || *e.Nodes[1].At != (channel.Point{X: 12.5, Y: -8}) {
			t.Errorf("%q gives %+v, %v", table, e, err)
		}
	}
	for table, want := range map[string]string{
		"no;0;0\n007;1,000;3":               "p.csv:2: the comma in",
		"no,0,0\n007,1":                     "p.csv:2: expected a name, x and y",
		"no,0,0\n=cmd,1,1":                  "p.csv:2: the name",
		"name,lat,lon\nno,39,22\n007,39,23": `unknown column "lat"`,
		"name,x (in),y (in)\nno,0,0":        `"in" is not a unit`,
		"no,0,0\n007,1,1\nTotal,1,1":        "looks like a sum",
	} {
		if _, err := read(table); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gives %v", table, err)
		}
	}
}

func TestAnR2labMapIsReplayed(t *testing.T) {
	const table = "10.0.0.02\t10.0.0.02\t0.00\t0.00\n" +
		"10.0.0.02\t10.0.0.10\t-60.40\t-73.80\n" +
		"10.0.0.10\t10.0.0.02\t-100.00\t-100.00\n"
	const file = `
duration: 1s
nodes: [fit02, fit10]
flows: {f: {transport: coded, source: fit02, receivers: fit10}}
medium: {model: table, survey: RSSI.txt}`
	if _, err := parseBeside(t, "RSSI.txt", table, file); !strings.Contains(fmt.Sprint(err), "survey_power") {
		t.Errorf("without the power: %v", err)
	}
	replay := must(parseBeside(t, "RSSI.txt", table, file, "medium.survey_power=14dBm")).Medium.Replay
	there, signal := replay.Delivery(0, 1, 9, 6e6, 1000)
	if back, _ := replay.Delivery(1, 0, 20, 6e6, 1000); there < 0.999 || *signal != -65 || back != 0 {
		t.Errorf("got %v at %v, and %v back", there, signal, back)
	}
}

func TestLinkTablesOfAGrid(t *testing.T) {
	const file = `
duration: 1s
nodes: node1-[1-2]
flows: {f: {transport: coded, source: node1-1, receivers: all}}
medium: {model: table, survey: links, survey_power: 9dBm}`
	for table, want := range map[string]float64{
		"src,dst,loss\n10.10.1.1,10.10.1.2,0.1\n10.10.2.1,10.10.2.2,1": 0.9,
		"node1-1 node1-2 -80 dBm":                                      1,
	} {
		e := must(parseBeside(t, "links", table, file))
		if got, _ := e.Medium.Replay.Delivery(0, 1, 9, 6e6, 1000); math.Abs(got-want) > 0.001 {
			t.Errorf("%q delivers %v", table, got)
		}
	}
}

func TestStepsInSeveralUnits(t *testing.T) {
	e := must(Parse("f", []byte(grid), "sweep={flows.f.rate: {from: 500kbps, to: 1.5Mbps, step: 0.5Mbps}}"))
	if got := e.Sweep.Axes[0].Values; !slices.Equal(got, []string{"500kbps", "1000kbps", "1500kbps"}) {
		t.Errorf("got %v", got)
	}
}
