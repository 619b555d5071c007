package core

import (
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/radio"
)

const listening = `
duration: 100s
nodes: [a, b, c]
medium: {model: table}
links: [{from: b, to: a}]
flows: {f: {transport: broadcast, source: b, receivers: a}}`

// hear gives the agent a frame over the air.
func (r *rig) hear(header protocol.Header, body []byte, signal radio.Power) {
	frame := append(make([]byte, protocol.HeaderSize), body...)
	header.Put(frame)
	r.radio.listener.Received(frame, &signal)
}

func TestOnlyFramesForThisNodeAndRunAreTaken(t *testing.T) {
	run := protocol.RunTag("r")
	for name, c := range map[string]struct {
		header    protocol.Header
		taken     bool
		malformed int64
	}{
		"a broadcast":    {header: protocol.Header{Run: run, From: 1, To: protocol.Everyone}, taken: true},
		"a unicast":      {header: protocol.Header{Run: run, From: 1, To: 0}, taken: true},
		"another node's": {header: protocol.Header{Run: run, From: 1, To: 2}},
		"another run's":  {header: protocol.Header{Run: run + 1, From: 1, To: 0}},
		"its own":        {header: protocol.Header{Run: run, From: 0, To: protocol.Everyone}},
		"no such sender": {header: protocol.Header{Run: run, From: 3}, malformed: 1},
		"no such flow":   {header: protocol.Header{Run: run, From: 1, Flow: 1}, malformed: 1},
	} {
		r := newRig(t, listening)
		r.mustJoin()
		r.round(1, time.Second)
		r.clock.Advance(time.Millisecond)
		r.hear(c.header, make([]byte, 1000), -60)
		r.clock.Advance(2 * time.Second)
		report := r.reports[0]
		taken := len(report.Total["f"].From) > 0
		if taken != c.taken || (report.RoundCounts.Signal.Of("b") == -60) != c.taken || report.Malformed != c.malformed {
			t.Errorf("%s: taken is %v, with signals %v and %d malformed",
				name, taken, report.RoundCounts.Signal, report.Malformed)
		}
	}
}
