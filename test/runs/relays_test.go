package runs

import "testing"

func TestNamingOnlyTheSourceLeavesNoRelays(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, hidden,
		"layout={line: 22m}", "duration=4s", "measure_from=2s", "flows.f.receivers=c", "flows.f.relays=a")
	tr.run().expectSenders("f", "a").expectTurnOptimum(0.85)
}
