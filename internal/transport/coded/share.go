package coded

import "time"

const (
	// A generation has stalled when nothing has moved it for this long, and for
	// this many of the node's own frames.
	stallTime   = 3 * statusPeriod
	stallFrames = 12

	// undershoot keeps a share a little below what was last needed. Too little costs
	// a repair; too much would never be noticed.
	undershoot = 0.95
	learnRate  = 0.5
	// largestRise is the most, as a multiple of the share, that one generation is taken to have
	// needed. One that took longer was held up by an outage, which the next ones will not meet.
	largestRise = 1.5

	// transitsInFlight leaves a generation time for its acknowledgement, and for those of a few repairs.
	transitsInFlight = 8
)

// A share picks what a node sends of a flooded flow. Waiting for each
// to be decoded would leave the first hops idle while the last ones finish, so a
// node sends as many packets for each unit of rank as recent generations needed,
// and moves on. If that proves too few, it comes back.
type share struct {
	*endpoint
	perRank  float64
	gap      time.Duration // between this node's frames, smoothed
	lastSent time.Duration
	history  history
}

// due returns the oldest generation that this node still owes packets.
func (s *share) due(now time.Duration) *generation {
	stall := max(stallTime, stallFrames*s.gap) + s.transit
	for g := range s.window.All {
		if g.Notes.wanted == 0 || g.Rank() == 0 {
			continue
		}
		owed := s.perRank*float64(g.Rank()) + g.Notes.repair - float64(g.Notes.sent)
		if owed <= 0 && now-g.Notes.progressedAt > stall {
			more := max(1, s.perRank*float64(min(g.Notes.wanted, g.Rank())))
			g.Notes.repair, owed = g.Notes.repair-owed+more, more
		}
		if owed > 0 {
			g.Notes.progressedAt = now
			return g
		}
	}
	return nil
}

// spare returns the generation to send when none is due, which is the one that has had the
// fewest frames for its rank. To go on with the oldest until its acknowledgement came would
// waste a whole feedback delay; a few more frames for each of the others may save their repairs.
func (s *share) spare() *generation {
	var best *generation
	for g := range s.window.All {
		if g.Notes.wanted == 0 || g.Rank() == 0 {
			continue
		}
		if best == nil || g.Notes.sent*best.Rank() < best.Notes.sent*g.Rank() {
			best = g
		}
	}
	return best
}

func (s *share) spend(g *generation, now time.Duration) {
	g.Notes.sent++
	// An idle spell says nothing about the medium.
	s.gap += (min(now-s.lastSent, 4*s.gap+time.Millisecond) - s.gap) / 16
	s.lastSent = now

	elapsed := s.Elapsed()
	s.history.forgetBefore(elapsed - 2*s.feedbackDelay())
	s.history.add(g.Number, elapsed)
}

// learn moves the share towards what a generation needed. The frames that were sent while
// the receivers' word was on its way were not needed. If they counted, each wait for that
// word would raise the share, and so be paid for again in every generation that follows.
func (s *share) learn(g *generation, finished time.Duration) {
	if g.Rank() > 0 {
		frames := g.Notes.sent - s.history.sentAfter(g.Number, finished)
		needed := min(float64(frames)/float64(g.Rank()), largestRise*max(s.perRank, 1))
		s.perRank += learnRate * (undershoot*needed - s.perRank)
	}
	if s.source != nil {
		// No generation can be decoded from fewer frames than it has packets.
		s.perRank = max(s.perRank, 1)
	}
}

// inFlight also leaves time to notice a stall, which takes some status periods however short a
// generation is. The rest of the window is there to keep the source busy meanwhile, so each
// of its places is good for at least one such period.
func (s *share) inFlight() time.Duration {
	return transitsInFlight*s.transit + time.Duration(s.options.Window-1)*statusPeriod
}

// progressed also holds off the repair of later generations that have yet to reach a receiver.
// Relays send the oldest first, so those are waiting behind this one, and are not lost.
func (s *share) progressed(g *generation) {
	now := s.Clock.Now()
	g.Notes.progressedAt = now
	for other := range s.window.All {
		if other.Number > g.Number && other.Notes.wanted == other.Size {
			other.Notes.progressedAt = now
		}
	}
}
