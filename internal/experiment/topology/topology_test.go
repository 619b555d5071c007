package topology

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"
)

// Node 2 is a quarter of the equator, 10,007.5 km, from node 1.
const gml = `# a comment
graph [ directed %d
  node [ id 1 label "New York" Latitude 0 Longitude 0 graphics [ label "ignored" ] ]
  node [ id 2 label "Hub" Latitude 0 Longitude 90 ]
  node [ id 3 label "Hub" ]
  edge [ source 1 target 2 LinkSpeedRaw 1000000 ]
  edge [ source 2 target 1 capacity "2Mbps" ]
  edge [ source 2 target 2 capacity "2Mbps" ]
  edge [ source 2 target 3 capacity 100 delay "5ms" ]
]`

func TestParallelEdgesAddUpUnlessTheyAreTwoDirections(t *testing.T) {
	for directed, bits := range []float64{3e6, 2e6} {
		want := &Network{
			Nodes: []string{"New-York", "Hub-2", "Hub-3"},
			Wires: []Wire{
				{Between: [2]string{"New-York", "Hub-2"}, Bits: bits, Delay: 50038 * time.Microsecond},
				{Between: [2]string{"Hub-2", "Hub-3"}, Delay: 5 * time.Millisecond},
			},
		}
		got, err := Read("f", fmt.Appendf(nil, gml, directed))
		if err != nil || !reflect.DeepEqual(got.Nodes, want.Nodes) || !reflect.DeepEqual(got.Wires, want.Wires) {
			t.Errorf("with directed %d it is %+v, %v", directed, got, err)
		}
	}
}

func TestGraphMLHasNamedKeysWithDefaults(t *testing.T) {
	const text = `<?xml version="1.0" encoding="ISO-8859-1"?>
<graphml>
  <key id="d0" for="node" attr.name="label"/>
  <key id="d1" for="edge" attr.name="bandwidth"><default>1Gbps</default></key>
  <graph edgedefault="undirected">
    <node id="a"><data key="d0">Z` + "\xfc" + `rich</data></node><node id="b"/>
    <edge source="a" target="b"/>
  </graph>
</graphml>`
	want := []Wire{{Between: [2]string{"Zürich", "b"}, Bits: 1e9}}
	if got, err := Read("f", []byte(text)); err != nil || !reflect.DeepEqual(got.Wires, want) {
		t.Errorf("it is %+v, %v", got, err)
	}
}

func TestRefusals(t *testing.T) {
	const start = "graph [ node [ id 1 ] node [ id 2 ] "
	for text, want := range map[string]string{
		start:                                  "the [ after graph is not closed",
		start + "]":                            "expected a graph with edges",
		start + `label "x ]`:                   "a string is not closed",
		start + "edge [ source 1 target 9 ] ]": "names a node that is not there",
		start + `edge [ source 1 target 2 bw "5MBps" ] ]`: "could mean bytes",
		strings.Repeat("a [ ", 40):                        "nested more than 32 deep",
	} {
		if _, err := Read("f", []byte(text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gives %v, want %s", text, err, want)
		}
	}
}

func TestLossIsReadAndWhatIsNotUsedIsNamed(t *testing.T) {
	const pair = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 %s ] ]"
	for _, c := range []struct {
		attributes, remark string
		loss               float64
	}{
		{attributes: `loss "10%" delay 0`, loss: 0.1},
		{attributes: `loss 0.25`, loss: 0.25, remark: "is read as a share"},
		{attributes: `loss 1`, remark: "nor a share below 1 is not used: 1 to 2"},
		{attributes: `delay 50`, remark: "a delay without a unit"},
		{attributes: `bw 10`, remark: "a capacity without a unit"},
		{attributes: `jitter "1ms"`, remark: `attributes of edges are not used: "jitter"`},
		{attributes: `] edge [ source 2 target 1 loss "1%"`, remark: "only the first loss"},
		{attributes: `] edge [ source 2 target 2`, remark: "to itself is not used: 2 to 2"},
	} {
		got, err := Read("f", fmt.Appendf(nil, pair, c.attributes))
		if err != nil {
			t.Fatal(err)
		}
		remarksFit := (got.Remarks == nil) == (c.remark == "") && strings.Contains(fmt.Sprint(got.Remarks), c.remark)
		if got.Wires[0].Loss != c.loss || !remarksFit {
			t.Errorf("%s gives %+v", c.attributes, got)
		}
	}
}
