package core

import (
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/radio"
)

// newSharedBench has a controller that others share, whose agents have been idle for a minute.
func newSharedBench(t *testing.T) *bench {
	b := newBench(t)
	b.controller.config.Shared = true
	for name := range b.agents {
		presence := protocol.Presence{Online: true, Radios: []radio.Capabilities{{Name: "wlan0"}}}
		b.bus.Announce(testPrefix.Presence(name), protocol.Encode(&presence))
	}
	b.clock.Advance(time.Minute)
	return b
}

// A broker that has revoked a node keeps its "online", and sends no will. No run is going, so only the controller's
// own asking can show it. The times are those of docs/faults.md.
func TestAnIdleNodeThatFallsSilentIsListedAsOffline(t *testing.T) {
	b := newSharedBench(t)
	b.agents["b"].amend = func(*protocol.Command, *protocol.Answer) bool { return false }
	b.clock.Advance(20 * time.Second)
	if b.controller.Status("b").Online {
		t.Error("the silent node is still online")
	}
	if !b.controller.Status("a").Online {
		t.Error("the node that answers is offline")
	}

	b.agents["b"].amend = nil
	b.clock.Advance(15 * time.Second)
	if !b.controller.Status("b").Online {
		t.Error("a node that answers again stays offline")
	}
}

func TestARunGoesOnWithoutAnOptionalNodeThatOnlySeemsOnline(t *testing.T) {
	b := newSharedBench(t)
	b.agents["b"].amend = func(*protocol.Command, *protocol.Answer) bool { return false }
	b.start("nodes.b.optional=true", "wait=1s")
	b.finish()
	if b.summary.Status != results.Completed || !b.summary.Nodes["b"].Absent {
		t.Errorf("the run is %s, with b as %+v: %s", b.summary.Status, b.summary.Nodes["b"], b.summary.Error)
	}
}
