package parser

import (
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAnEmptyKeyOfATopologyCountsAsLeftOut(t *testing.T) {
	e, err := ParseFile("testdata/f.yaml", []byte(`
duration: 1s
topology: {file: ring.gml, capacity: 1Mbps, loss: null}
flows: {f: {transport: multirate, source: New-York, receivers: all, rate: 1pps}}
`))
	if err != nil || e.Wires[0].Loss != 0 {
		t.Errorf("the error is %v", err)
	}
}

const (
	ofTopology  = "duration: 1s\ntopology: data\nflows: {f: {transport: multirate, source: a, receivers: c, rate: 1pps}}"
	ofPositions = "duration: 1s\npositions: data\nflows: {f: {transport: broadcast, source: a, receivers: b}}"
	ofSurvey    = "duration: 1s\nmedium: {survey: data}\nflows: {f: {transport: broadcast, source: a, receivers: b}}"
)

func TestDefaultCapacityLeavesKnownSpeeds(t *testing.T) {
	const graph = `graph [ node [ id a ] node [ id b ] node [ id c ]
		edge [ source a target b LinkSpeedRaw 800000 loss "10%" ] edge [ source b target c delay 50 ] ]`
	if _, err := parseBeside(t, "data", graph, ofTopology); !strings.Contains(fmt.Sprint(err), "default_capacity: ") {
		t.Errorf("without it, the error is %v", err)
	}
	for override, want := range map[string][2]float64{
		"topology.default_capacity=5Mbps": {8e5, 5e6},
		"topology.capacity=5Mbps":         {5e6, 5e6},
	} {
		e := must(parseBeside(t, "data", graph, ofTopology, override))
		if got := [2]float64{e.Wires[0].Capacity.Bits, e.Wires[1].Capacity.Bits}; got != want || e.Wires[0].Loss != 0.1 {
			t.Errorf("%s gives %+v", override, e.Wires)
		}
		if !strings.Contains(fmt.Sprint(e.Remarks), "a delay without a unit") {
			t.Errorf("%s gives the remarks %q", override, e.Remarks)
		}
	}
}

func TestMessagesAboutPositionsNameTheCause(t *testing.T) {
	for table, want := range map[string]string{
		"x,y\n0,0\n1,1":           "has coordinates and no names",
		"0,0\n0,1.5":              "has coordinates and no names",
		"name,x,y\n,kg,kg\na,0,0": "looks like a row of units",
		"name,x\na,0\nb,1":        "has no column y",
		"[\n" + strings.Repeat(`{"name": "a", "x": 1},`+"\n", 20_000): "is JSON, and not a table",
	} {
		if _, err := parseBeside(t, "data", table, ofPositions); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.30q gives %v, want %s", table, err, want)
		}
	}
}

func TestARowOfUnitsIsRead(t *testing.T) {
	e := must(parseBeside(t, "data", "name,x,y,room\n,cm,[km]\na,0,0,7\nb,250,2,8", ofPositions))
	if at := e.Nodes[1].At; at.X != 2.5 || at.Y != 2000 || !strings.Contains(fmt.Sprint(e.Remarks), `not used: "room"`) {
		t.Errorf("b is at %v, with the remarks %q", at, e.Remarks)
	}
}

func TestASurveysNamesMatchInAnyCase(t *testing.T) {
	const table = "A,b,0.8\nb,a,0.4\nb,far,1\n"
	for _, overrides := range [][]string{nil, {"nodes=[a, b]"}} {
		e := must(parseBeside(t, "data", table, ofSurvey, overrides...))
		if got, _ := e.Medium.Replay.Delivery(0, 1, 9, 6e6, 1000); math.Abs(got-0.8) > 0.001 {
			t.Errorf("with %v, a delivers %g", overrides, got)
		}
		remarks := fmt.Sprint(e.Remarks)
		if !strings.Contains(remarks, "A for a") || strings.Contains(remarks, "rows of far") != (overrides != nil) {
			t.Errorf("with %v, the remarks are %s", overrides, remarks)
		}
	}
}

func gzipped(text string) string {
	var packed strings.Builder
	zipper := gzip.NewWriter(&packed)
	io.WriteString(zipper, text)
	zipper.Close()
	return packed.String()
}

func TestGzippedTablesCountAsUnpacked(t *testing.T) {
	const table = "a,b,0.8\n"
	plain := must(parseBeside(t, "data", table, ofSurvey))
	e := must(parseBeside(t, "data", gzipped(table), ofSurvey))
	if copied := must(io.ReadAll(e.SurveyText.Open())); string(copied) != table {
		t.Errorf("the copy for the results is %q", copied)
	}
	if e.Medium.SurveyDigest != plain.Medium.SurveyDigest {
		t.Error("gzip changes the digest")
	}
	for file, want := range map[string]string{
		strings.Repeat(gzipped(strings.Repeat("\n", 1<<20)), 17): "more than 16 MiB once it is unpacked",
		gzipped(table)[:20]: "cut short",
	} {
		if _, err := parseBeside(t, "data", file, ofPositions); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("the error is %v, want %s", err, want)
		}
	}
}

func TestATopologyWithTooManyEdgesIsRefused(t *testing.T) {
	const nodes = 201 // with an edge between every two, which makes 20,100
	var graph strings.Builder
	graph.WriteString("graph [\n")
	for a := range nodes {
		fmt.Fprintf(&graph, "node [ id %d label \"n%d\" ]\n", a, a)
		for b := range a {
			fmt.Fprintf(&graph, "edge [ source %d target %d ]\n", a, b)
		}
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "all.gml"), []byte(graph.String()+"]\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := ParseFile(filepath.Join(dir, "e.yaml"), []byte("duration: 1s\ntopology: {file: all.gml, capacity: 1Mbps}"))
	if err == nil || !strings.Contains(err.Error(), "has 20100 edges") {
		t.Errorf("got %v", err)
	}
}
