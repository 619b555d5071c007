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
)

// A share decides which generation a node's next frame is for. Waiting for each
// to be decoded would leave the first hops idle while the last ones finish, so a
// node sends as many packets for each unit of rank as recent generations took,
// and moves on. If that proves too few, it comes back.
type share struct {
	perRank  float64
	gap      time.Duration // between this node's frames, smoothed
	lastSent time.Duration
}

// due returns the oldest generation that this node still owes packets.
func (s *share) due(w *window, now time.Duration) *generation {
	stall := max(stallTime, stallFrames*s.gap)
	for g := range w.all {
		if g.wanted == 0 || g.rank() == 0 {
			continue
		}
		owed := s.perRank*float64(g.rank()) + g.repair - float64(g.sent)
		if owed <= 0 && now-g.stirred > stall {
			more := max(1, s.perRank*float64(min(g.wanted, g.rank())))
			g.repair, owed = g.repair-owed+more, more
		}
		if owed > 0 {
			g.stirred = now
			return g
		}
	}
	return nil
}

// spare returns the generation to send when none is due. The source is then held
// up by the oldest; a relay evens out what it has sent.
func (s *share) spare(w *window, oldestFirst bool) *generation {
	var best *generation
	for g := range w.all {
		if g.wanted == 0 || g.rank() == 0 {
			continue
		}
		if best == nil || !oldestFirst && g.sent*best.rank() < best.sent*g.rank() {
			best = g
		}
	}
	return best
}

func (s *share) spend(g *generation, now time.Duration) {
	g.sent++
	// An idle spell says nothing about the medium.
	s.gap += (min(now-s.lastSent, 4*s.gap+time.Millisecond) - s.gap) / 16
	s.lastSent = now
}

// learn takes a generation that no receiver wants any more.
func (s *share) learn(g *generation) {
	if g.rank() > 0 {
		s.perRank += learnRate * (thrift*float64(g.sent)/float64(g.rank()) - s.perRank)
	}
}
