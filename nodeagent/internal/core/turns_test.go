package core

import (
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

func TestAFrameMustEndWithinItsTurn(t *testing.T) {
	const ms = time.Millisecond
	// The turn is from 20 to 50 ms of each 100, and a frame needs 4 ms.
	turns := []protocol.SendingTurn{{Start: 20 * ms, Length: 30 * ms}}
	for name, c := range map[string]struct{ now, lastSentAt, want time.Duration }{
		"before the turn":        {now: 105 * ms, lastSentAt: 40 * ms, want: 15 * ms},
		"just room":              {now: 146 * ms, lastSentAt: 140 * ms, want: 0},
		"no room":                {now: 147 * ms, lastSentAt: 140 * ms, want: 73 * ms},
		"no room, but the first": {now: 147 * ms, lastSentAt: 40 * ms, want: 0},
		"after the turn":         {now: 150 * ms, lastSentAt: 40 * ms, want: 70 * ms},
	} {
		state := turnState{turns: turns, lastSentAt: c.lastSentAt}
		if got := state.wait(c.now, 4*ms, 100*ms); got != c.want {
			t.Errorf("%s: it waits %v, want %v", name, got, c.want)
		}
	}
}
