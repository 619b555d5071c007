package experiments_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/airloop/airloop/experiments"
)

const sweptWire = `
duration: 4s
nodes: [a, b]
wires: [{between: [a, b], capacity: 1000pps}]
flows:
  f: {transport: unicast, source: a, receivers: b, rate: 100pps}
sweep: {flows.f.rate: [100pps, 200pps]}
repeat: 2
`

func TestASweepGivesTheMeanAtEachPoint(t *testing.T) {
	file := filepath.Join(t.TempDir(), "wire.yaml")
	if err := os.WriteFile(file, []byte(sweptWire), 0o666); err != nil {
		t.Fatal(err)
	}
	table, err := experiments.Sweep(t.Context(), experiments.Options{Experiment: file, Virtual: true, Out: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	// The wire has room to spare, so it delivers what is offered.
	offered := map[string]float64{"100pps": 100, "200pps": 200}
	for _, row := range table.Rows {
		if row.Metric != "throughput_pps" {
			continue
		}
		rate := row.Values[0]
		if math.Abs(row.Mean-offered[rate]) > 1 || row.Runs != 2 || row.Margin == nil {
			t.Errorf("at %s: got %+v", rate, row)
		}
		delete(offered, rate)
	}
	if len(offered) > 0 {
		t.Errorf("the table has no throughput at %v", offered)
	}
}
