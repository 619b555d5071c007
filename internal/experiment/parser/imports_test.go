package parser

import "testing"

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
