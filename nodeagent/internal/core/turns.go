package core

import (
	"cmp"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

// longestSkip is the longest that a link whose turns are shorter than its frames has to wait for one.
const longestSkip = time.Second

// A turnKey names the queues that some turns are for.
type turnKey struct {
	flow int // the first of its family, unless it is planned by itself
	to   int // a neighbour, or protocol.Everyone for any
}

// A turnState is what the agent keeps for queues that send only in their turns.
type turnState struct {
	turns      []protocol.SendingTurn // none if they are to stay silent
	frameTime  time.Duration          // the mean for their recent frames
	lastSentAt time.Duration          // by the controller's clock
	// retries says that a frame which fails goes on for long, so that one in every turn could be too many.
	retries bool
}

// smoothed moves the mean time of some frames towards that of the latest.
func smoothed(mean, took time.Duration) time.Duration {
	const smoothing = 8 // frames
	mean = cmp.Or(mean, took)
	return mean + (took-mean)/smoothing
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
	isNews := round.Timetable != nil && (p.timetable == nil || round.Timetable.Number > p.timetable.Number)
	if isNews {
		p.takeTimetable(round.Timetable)
	}
}

func (p *airPort) takeTimetable(timetable *protocol.Timetable) {
	p.timetable = timetable
	for _, state := range p.turnStates {
		state.turns = nil
	}
	for _, turn := range timetable.Turns {
		if turn.Node != p.node.Self {
			continue
		}
		key := turnKey{flow: turn.Flow, to: protocol.Everyone}
		if turn.To != nil {
			key.to = *turn.To
		}
		if p.turnStates[key] == nil {
			p.turnStates[key] = &turnState{retries: turn.Frames == 0}
		}
		p.turnStates[key].turns = append(p.turnStates[key].turns, turn)
	}
	for _, f := range p.run.flows.all {
		p.tellTimetable(f)
	}
	p.wake()
}

// tellTimetable is for a flow whose endpoint needs to know more than its own turns.
func (p *airPort) tellTimetable(f *flow) {
	follower, follows := f.endpoint.(transport.Follower)
	if p.timetable == nil || !follows || !f.running {
		return
	}
	if f.takesTurns() && p.turnsFor(f, protocol.Everyone) != nil {
		f.run.peers.listen()
	}
	follower.Follow(p.timetable)
}

// turnsFor returns nil if a flow has no turn in which to send to a neighbour.
func (p *airPort) turnsFor(f *flow, to int) *turnState {
	if p.timetable == nil {
		return nil
	}
	for _, key := range []turnKey{{flow: f.lead, to: to}, {flow: f.lead, to: protocol.Everyone}} {
		if state := p.turnStates[key]; state != nil && state.turns != nil {
			return state
		}
	}
	return nil
}

// mayBeAsked reports whether a flow is asked for a frame now. One that is planned is asked only in its
// turn. Any other sends its control packets at once, and itself asks [run.InTurn] about the rest.
func (p *airPort) mayBeAsked(f *flow) bool {
	if !f.takesTurns() {
		return p.isOver(p.quietFor(p.frameTime))
	}
	if p.turnsFor(f, protocol.Everyone) == nil {
		return p.run.probing
	}
	return p.inTurn(f, protocol.Everyone)
}

// inTurn reports whether a flow may send to a neighbour now, and if not has the port woken when it may.
func (p *airPort) inTurn(f *flow, to int) bool {
	state := p.turnsFor(f, to)
	if state == nil {
		return false
	}
	if quiet := p.quietFor(state.frameTime); quiet > 0 {
		return p.isOver(quiet)
	}
	return p.isOver(state.wait(p.controllerTime(), p.untilSent(state.frameTime), p.timetable.Cycle))
}

// untilSent is how long it would be until a further frame had gone.
func (p *airPort) untilSent(frameTime time.Duration) time.Duration {
	return time.Duration(p.queued.Len()+1) * frameTime
}

// quietFor is how long a frame must wait, so as not to meet the probes.
func (p *airPort) quietFor(frameTime time.Duration) time.Duration {
	now := p.controllerTime()
	return p.prober.quietFor(now, now+p.untilSent(frameTime))
}

// isOver reports whether a wait is 0, and otherwise has the port woken at its end.
func (p *airPort) isOver(wait time.Duration) bool {
	if wait > 0 {
		p.turnTimer.NoLaterThan(p.node.Clock.Now() + wait)
	}
	return wait == 0
}

// wait is the time until the next turn, or 0 if a frame that needs untilSent may go now.
// A frame must end within the turn: the next sender may be hidden, and both would be lost.
func (s *turnState) wait(now, untilSent, cycle time.Duration) time.Duration {
	shortest := cycle
	for _, turn := range s.turns {
		if turn.Length >= cycle {
			return 0
		}
		intoTurn := ((now-turn.Start)%cycle + cycle) % cycle
		fits := intoTurn+untilSent <= turn.Length
		firstOfTurn := s.lastSentAt < now-intoTurn
		if intoTurn < turn.Length && (fits || firstOfTurn && s.mayOverrun(now, cycle)) {
			return 0
		}
		shortest = min(shortest, cycle-intoTurn)
	}
	return shortest
}

// mayOverrun reports whether a turn has room for one frame, however slow the radio is. Frames that are
// retried are spaced out, so that they take no more than their share of the time on average.
func (s *turnState) mayOverrun(now, cycle time.Duration) bool {
	if !s.retries {
		return true
	}
	spacing := float64(s.frameTime) * float64(cycle) / float64(max(1, s.length()))
	return float64(now-s.lastSentAt) >= min(spacing, float64(longestSkip))
}

// length is that of all the turns in a cycle.
func (s *turnState) length() (length time.Duration) {
	for _, turn := range s.turns {
		length += turn.Length
	}
	return length
}

// filled is the time in each cycle that frames can fill. Half a frame is lost at the end of each turn.
func (s *turnState) filled(cycle time.Duration) time.Duration {
	length := s.length()
	if length >= cycle {
		return cycle
	}
	lost := time.Duration(len(s.turns)) * s.frameTime / 2
	return max(length-lost, length/2)
}

// InTurn implements [transport.Host].
func (r *run) InTurn(flow, to int) bool {
	f := r.flows.all[flow]
	return f.Flow.Access == spec.Contends || r.air != nil && r.air.inTurn(f, to)
}

// AirShare implements [transport.Host].
func (r *run) AirShare(flow, to int) (share float64, cycle time.Duration) {
	f := r.flows.all[flow]
	if f.Flow.Access == spec.Contends || r.air == nil || r.air.timetable == nil {
		return 1, 0
	}
	cycle = r.air.timetable.Cycle
	var filled time.Duration
	for key, state := range r.air.turnStates {
		leadsThere := to == protocol.Everyone || key.to == to || key.to == protocol.Everyone
		if key.flow == f.lead && leadsThere {
			filled += state.filled(cycle)
		}
	}
	return min(1, float64(filled)/float64(cycle)), cycle
}
