package core

import (
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

func TestADecisionWaitsForTheReportsOfItsRound(t *testing.T) {
	r := newRig(t, codedPair)
	r.plan.Allocator = &protocol.Allocator{Method: "broyden"}
	r.mustJoin()
	reportFromB := func(round int) {
		r.tell("t/v1/node/b/report", &protocol.Report{Run: "r", RoundCounts: &protocol.RoundCounts{Round: round}})
	}
	decide := &protocol.Change{Decide: &protocol.Decide{
		Round:   2,
		Outline: &protocol.Outline{Nodes: []protocol.OutlineNode{{Name: "a"}, {Name: "b", Counted: time.Second}}},
	}}

	reportFromB(1)
	if answer := r.set(2, decide); answer != nil {
		t.Fatalf("it decided from an old report: %+v", answer)
	}
	if len(r.signals) != 1 || r.signals[0].Flow != -1 || string(r.signals[0].Body) != `"b"` {
		t.Errorf("it asked %+v", r.signals)
	}
	reportFromB(2)
	if answer := r.set(2, decide); answer == nil || answer.Decided == nil {
		t.Errorf("with every report it answers %+v", answer)
	}
}

func TestAReportIsRepeatedForAPeerThatAsks(t *testing.T) {
	r := newRig(t, codedPair)
	r.plan.Allocator = &protocol.Allocator{Method: "broyden"}
	r.mustJoin()
	r.round(1, 10*time.Millisecond)
	r.clock.Advance(20 * time.Millisecond)
	for _, name := range []string{`"b"`, `"a"`} {
		r.tell("t/v1/node/b/signal/r", &protocol.Signal{Flow: -1, Body: []byte(name)})
	}
	if len(r.reports) != 2 || r.reports[1].RoundCounts.Round != 1 {
		t.Errorf("it reported %+v", r.reports)
	}
}
