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
		if err != nil || !reflect.DeepEqual(got, want) {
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
