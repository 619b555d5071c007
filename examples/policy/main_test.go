package main

import (
	"testing"

	"github.com/airloop/airloop"
)

func TestItBeatsTheStartingPowers(t *testing.T) {
	run := airloop.Run{
		Experiment: "power-control",
		Set:        []string{"duration=6s"},
		Virtual:    true,
		Out:        t.TempDir(),
		Policy:     usefulSenders{},
	}
	result, err := run.Do(t.Context())
	if err != nil || result.Throughput["multicast"]["node5"] < 140 {
		t.Errorf("got %v, %v; the start gives 70", result, err)
	}
}
