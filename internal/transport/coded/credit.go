package coded

import (
	"cmp"
	"math"
	"time"

	"github.com/airloop/airloop/internal/wire"
)

const (
	// repairGrowth makes each repair of a generation larger than the last, so that a run of bad luck ends soon.
	repairGrowth = 0.25
	// cyclesInFlight is how many cycles a generation may need for its way and its repairs.
	cyclesInFlight = 8
)

// A creditor picks what a node sends of a planned flow. As in MORE (Chachulski et al.,
// SIGCOMM 2007), each innovative packet earns it a credit of frames. It goes beyond that
// only to repair a generation that has come to rest while a node that it feeds lacks some.
type creditor struct {
	*endpoint
	turn   *wire.SendingTurn // nil while the node is to stay silent
	cycle  time.Duration
	others map[int]*status // the flow's other senders, and what each last said
}

func (c *creditor) follow(timetable *wire.Timetable) {
	c.turn = nil
	c.cycle = timetable.Cycle
	known := c.others
	c.others = map[int]*status{}
	var fed []int
	for i, turn := range timetable.Turns {
		if turn.Flow != c.Index {
			continue
		}
		fed = append(fed, turn.Feeds...)
		if turn.Node == c.Self {
			c.turn = &timetable.Turns[i]
		} else {
			c.others[turn.Node] = cmp.Or(known[turn.Node], new(status))
		}
	}
	c.audience.serveOnly(fed)
	c.pacer.SaveUp(c.cycle)
}

// hear takes another sender's status.
func (c *creditor) hear(from int, s status) {
	last := c.others[from]
	if last == nil || s.At < last.At {
		return
	}
	for g := range c.window.All {
		if s.lacks(g.Number, g.Size) != last.lacks(g.Number, g.Size) || s.owes(g.Number) != last.owes(g.Number) {
			g.Notes.stirred = c.Clock.Now()
		}
	}
	*last = s
}

// needed is the most packets of a generation that any node which this one feeds has a use for.
func (c *creditor) needed(g *generation) (most int) {
	if c.turn == nil || g.Notes.wanted == 0 || g.Rank() == 0 {
		return 0
	}
	for _, node := range c.turn.Feeds {
		if relay := c.others[node]; relay != nil {
			most = max(most, relay.lacks(g.Number, g.Size))
		} else {
			most = max(most, c.audience.lacks(node, g.Number, g.Size))
		}
	}
	return min(most, g.Notes.wanted)
}

// owes reports whether the node has credit left for a generation that is needed.
func (c *creditor) owes(g *generation) bool {
	if c.turn == nil || g.Notes.wanted == 0 {
		return false
	}
	credit := c.turn.Credit*float64(g.Rank()) + g.Notes.repair - float64(g.Notes.sent)
	return credit >= 0.5 && c.needed(g) > 0
}

// due returns the oldest generation that the node owes frames or should repair.
func (c *creditor) due(now time.Duration) *generation {
	for g := range c.window.All {
		if c.owes(g) {
			return g
		}
		if g.Notes.wanted == 0 || c.turn == nil || c.othersOwe(g) {
			continue
		}
		// By then everyone's word on the last frame has come.
		atRest := g.Notes.stirred + c.feedbackDelay()
		if now < atRest {
			c.restTimer.NoLaterThan(atRest)
			continue
		}
		if needed := c.needed(g); needed > 0 {
			c.repair(g, needed)
			return g
		}
	}
	return nil
}

func (c *creditor) othersOwe(g *generation) bool {
	for _, other := range c.others {
		if other.owes(g.Number) {
			return true
		}
	}
	return false
}

func (c *creditor) repair(g *generation, needed int) {
	rank := float64(g.Rank())
	frames := c.turn.Credit * rank * float64(needed) / float64(g.Size)
	frames *= 1 + repairGrowth*float64(min(g.Notes.repairs, cyclesInFlight))
	g.Notes.repair = float64(g.Notes.sent) - c.turn.Credit*rank + math.Max(1, frames)
	g.Notes.repairs++
}

func (c *creditor) spare() *generation { return nil }

func (c *creditor) spend(g *generation, now time.Duration) {
	g.Notes.sent++
	g.Notes.stirred = now
	if len(c.others) > 0 {
		c.reporter.changed()
	}
}

func (c *creditor) learn(*generation) {}

func (c *creditor) inFlight() time.Duration { return cyclesInFlight*c.cycle + 2*c.feedbackDelay() }
