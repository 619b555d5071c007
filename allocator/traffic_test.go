package allocator

import (
	"math"
	"testing"
)

func TestTheValueIsTheObjectiveOfWhatReceiversGot(t *testing.T) {
	o := Observation{Nodes: make([]Node, 2), Traffic: []Traffic{
		{To: 1, Throughput: new(2.0)},
		{To: 1, App: true, Throughput: new(8.0)},
		{To: 1, App: true, Echo: true, Throughput: new(100.0)},
		{To: Unknown, App: true}, // a ping
	}}
	for objective, want := range map[Objective]float64{Worst: 2, Proportional: 4, Total: 10} {
		o.Objective = objective
		if got, known := o.Value(); !known || math.Abs(got-want) > 1e-9 {
			t.Errorf("%s is %v, want %v", objective, got, want)
		}
	}
	o.Traffic[0].Throughput = nil
	if got, known := o.Value(); known {
		t.Errorf("got %v, though a receiver's report is missing", got)
	}
}
