package core

import (
	"strings"
	"testing"
)

func TestAnOldAgentIsRefusedForEventsThatChangeAFlow(t *testing.T) {
	b := newBench(t).start("events=[{at: 1s, flow: f, rate: 10pps}]")
	b.finish()
	if !strings.Contains(b.summary.Error, "too old for events that change a flow") {
		t.Errorf("the run's error is %q", b.summary.Error)
	}
}
