package nodeagent

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
)

// controllerTime is the controller's clock, as near as this node can tell. It is late by
// the quickest message's time in transit, which is about the same for every node.
func (r *run) controllerTime() time.Duration { return r.clock.Now() - r.controllerClock.least }

// follow takes the parts of a round that say who may send when.
func (r *run) follow(round *protocol.Round) {
	if r.air == nil || round.Clock == 0 {
		return
	}
	r.controllerClock.add(r.clock.Now(), round.Clock)
	if round.Probes != nil {
		r.air.prober.obey(round.Probes)
	}
	timetable := round.Timetable
	if timetable == nil || r.timetable != nil && timetable.Number <= r.timetable.Number {
		return
	}
	r.timetable = timetable
	for _, f := range r.flows {
		f.takeTimetable()
	}
	r.Wake(transport.Air)
}

// takeTimetable finds the node's turn for a planned flow, and tells the flow's endpoint.
func (f *flow) takeTimetable() {
	follower, follows := f.endpoint.(transport.Follower)
	timetable := f.run.timetable
	if timetable == nil || !follows || !f.running || !f.planned() {
		return
	}
	f.turn = nil
	own := slices.IndexFunc(timetable.Turns, func(t protocol.SendingTurn) bool { return t.Node == f.Self && t.Flow == f.Index })
	if own >= 0 {
		f.turn = &timetable.Turns[own]
		f.run.listenToPeers()
	}
	follower.Follow(timetable)
}

// waitForTurn is how long a planned flow must wait before it hands the radio a frame, or 0.
// A frame must end within the turn: the next sender may be hidden, and both would be lost.
func (p *airPort) waitForTurn(f *flow) time.Duration {
	now := p.controllerTime()
	frameEnd := now + time.Duration(len(p.outstanding)+1)*f.frameTime
	if quiet := p.prober.quietFor(now, frameEnd); quiet > 0 {
		return quiet
	}
	cycle := p.timetable.Cycle
	if f.turn.Length >= cycle {
		return 0
	}
	into := ((now-f.turn.Start)%cycle + cycle) % cycle
	// However slow the radio is, each turn has room for one frame.
	first := f.lastSent < now-into
	if into < f.turn.Length && (first || into+frameEnd-now <= f.turn.Length) {
		return 0
	}
	return cycle - into
}

// inTurn reports whether a flow may send now, and if not has the port woken when it may.
func (p *airPort) inTurn(f *flow) bool {
	if !f.planned() {
		return true
	}
	if f.turn == nil {
		return p.probing
	}
	wait := p.waitForTurn(f)
	if wait > 0 {
		p.turnTimer.NoLaterThan(p.clock.Now() + wait)
	}
	return wait == 0
}
