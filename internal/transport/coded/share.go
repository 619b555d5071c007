package coded

import "time"

const (
	// A generation has stalled when nothing has moved it for this long, and for
	// this many of the node's own frames.
	stallTime   = 3 * statusPeriod
	stallFrames = 12

	// thrift keeps a share a little below what was last needed. Too little costs
	// a repair; too much would never be noticed.
	thrift    = 0.95
	learnRate = 0.5

	// transitsInFlight leaves a generation time for its acknowledgement, and for those of a few repairs.
	transitsInFlight = 8
)

// A share picks what a node sends of a flooded flow. Waiting for each
// to be decoded would leave the first hops idle while the last ones finish, so a
// node sends as many packets for each unit of rank as recent generations took,
// and moves on. If that proves too few, it comes back.
type share struct {
	*endpoint
	perRank  float64
	gap      time.Duration // between this node's frames, smoothed
	lastSent time.Duration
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

// spare returns the generation to send when none is due. The source is then held
// up by the oldest; a relay evens out what it has sent.
func (s *share) spare() *generation {
	oldestFirst := s.source != nil
	var best *generation
	for g := range s.window.All {
		if g.Notes.wanted == 0 || g.Rank() == 0 {
			continue
		}
		if best == nil || !oldestFirst && g.Notes.sent*best.Rank() < best.Notes.sent*g.Rank() {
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
}

// learn takes a generation that no receiver wants any more.
func (s *share) learn(g *generation) {
	if g.Rank() > 0 {
		s.perRank += learnRate * (thrift*float64(g.Notes.sent)/float64(g.Rank()) - s.perRank)
	}
	if s.source != nil {
		// No generation can be decoded from fewer frames than it has packets.
		s.perRank = max(s.perRank, 1)
	}
}

func (s *share) inFlight() time.Duration { return transitsInFlight * s.transit }

func (s *share) progressed(g *generation) { g.Notes.progressedAt = s.Clock.Now() }
