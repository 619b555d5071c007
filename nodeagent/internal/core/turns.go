package core

import (
	"cmp"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
)

// A turnState is what the agent keeps for a flow that sends only in its turn.
type turnState struct {
	turn        *protocol.SendingTurn // nil if the node is to stay silent
	sendingTime time.Duration         // that the radio has spent on all its frames
	frameTime   time.Duration         // the mean for its recent frames
	lastSentAt  time.Duration         // by the controller's clock
}

// addFrame takes the time that the radio spent on a frame.
func (s *turnState) addFrame(took time.Duration) {
	const smoothing = 8 // frames
	s.sendingTime += took
	s.frameTime = cmp.Or(s.frameTime, took)
	s.frameTime += (took - s.frameTime) / smoothing
}

// controllerTime is the controller's clock, as near as this node can tell. It is late by
// the quickest message's time in transit, which is about the same for every node.
func (p *airPort) controllerTime() time.Duration {
	return p.node.Clock.Now() - p.controllerClock.offset
}

// followRound takes the parts of a round that say who may send when.
func (p *airPort) followRound(round *protocol.Round) {
	if round.Clock == 0 {
		return
	}
	p.controllerClock.add(p.node.Clock.Now(), round.Clock)
	if round.Probes != nil {
		p.prober.takeOrder(round.Probes)
	}
	if round.Timetable == nil {
		return
	}
	if p.timetable != nil && round.Timetable.Number <= p.timetable.Number {
		return
	}
	p.timetable = round.Timetable
	for _, f := range p.run.flows.all {
		f.followTimetable(p.timetable)
	}
	p.wake()
}

// followTimetable finds the node's turn for the flow, and tells the flow's endpoint.
func (f *flow) followTimetable(timetable *protocol.Timetable) {
	follower, follows := f.endpoint.(transport.Follower)
	if timetable == nil || !follows || !f.running || !f.takesTurns() {
		return
	}
	f.turns.turn = nil
	own := slices.IndexFunc(timetable.Turns, func(t protocol.SendingTurn) bool {
		return t.Node == f.Self && t.Flow == f.Index
	})
	if own >= 0 {
		f.turns.turn = &timetable.Turns[own]
		f.run.peers.listen()
	}
	follower.Follow(timetable)
}

// inTurn reports whether a flow may send now, and if not has the port woken when it may.
func (p *airPort) inTurn(f *flow) bool {
	if !f.takesTurns() {
		return true
	}
	if f.turns.turn == nil {
		return p.run.probing
	}
	wait := p.waitForTurn(&f.turns)
	if wait > 0 {
		p.turnTimer.NoLaterThan(p.node.Clock.Now() + wait)
	}
	return wait == 0
}

// waitForTurn is how long a flow must wait before it hands the radio a frame, or 0.
func (p *airPort) waitForTurn(s *turnState) time.Duration {
	now := p.controllerTime()
	untilSent := time.Duration(len(p.queued)+1) * s.frameTime
	if quiet := p.prober.quietFor(now, now+untilSent); quiet > 0 {
		return quiet
	}
	return s.wait(now, untilSent, p.timetable.Cycle)
}

// wait is the time until the next turn, or 0 if a frame that needs untilSent may go now.
// A frame must end within the turn: the next sender may be hidden, and both would be lost.
func (s *turnState) wait(now, untilSent, cycle time.Duration) time.Duration {
	if s.turn.Length >= cycle {
		return 0
	}
	intoTurn := ((now-s.turn.Start)%cycle + cycle) % cycle
	fits := intoTurn+untilSent <= s.turn.Length
	// However slow the radio is, each turn has room for one frame.
	firstOfTurn := s.lastSentAt < now-intoTurn
	if intoTurn < s.turn.Length && (fits || firstOfTurn) {
		return 0
	}
	return cycle - intoTurn
}
