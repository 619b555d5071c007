package core_test

import (
	"testing"
	"time"
)

// An administrator may revoke a node in mid-run, and the node may still report, or be moved by an event.
func TestARunOutlastsTheForgettingOfItsNode(t *testing.T) {
	tr := newTrial(t, "power-control", "duration=4s", "measure_from=1s", "events=[{at: 3s, node: node2, move: [1, 1]}]")
	tr.Clock.After(2*time.Second, func() { tr.core().Forget([]string{"node2"}) })
	tr.run()
	if links := tr.core().LinksOf("node2"); links != nil {
		t.Errorf("it still has the links %v", links)
	}
}
