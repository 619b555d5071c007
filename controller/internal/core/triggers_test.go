package core

import (
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

func TestWhenATriggerFires(t *testing.T) {
	cases := map[string]struct {
		trigger spec.Trigger
		values  []float64 // one each second, from 0 s
		want    []int     // in which seconds
	}{
		"once":                {spec.Trigger{Above: true, Threshold: 5}, []float64{0, 5, 6, 0, 9}, []int{2}},
		"again":               {spec.Trigger{Above: true, Threshold: 5, Again: true}, []float64{6, 7, 0, 9}, []int{0, 3}},
		"a fall after a rise": {spec.Trigger{Threshold: 5}, []float64{0, 1, 8, 2}, []int{3}},
		"over a mean": {
			spec.Trigger{Above: true, Threshold: 5, Over: 2 * time.Second},
			[]float64{0, 0, 9, 0, 4, 8},
			[]int{5},
		},
		"not before its time": {
			spec.Trigger{Event: spec.Event{At: 2 * time.Second}, Above: true, Threshold: 5},
			[]float64{9, 9, 9, 9},
			[]int{2},
		},
		"only for its flow": {spec.Trigger{Above: true, Threshold: 5, Flow: "other"}, []float64{9}, nil},
	}
	for name, c := range cases {
		w := newWatchers(&spec.Experiment{Triggers: []spec.Trigger{c.trigger}})[0]
		var fired []int
		for second, value := range c.values {
			if w.crossed(results.Row{Time: time.Duration(second) * time.Second, Flow: "f", Value: value}) {
				fired = append(fired, second)
			}
		}
		if !slices.Equal(fired, c.want) {
			t.Errorf("%s: it fired at %v, want %v", name, fired, c.want)
		}
	}
}
