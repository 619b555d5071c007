package coded

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

const (
	// repairGrowth makes each repair of a generation larger than the last, up to mostGrowth, so that a run of bad luck ends soon.
	repairGrowth, mostGrowth = 0.25, 2.0
	// From this repair on, even a sender with a very small part sends a whole frame, and
	// twice as many each time: one generation that is stuck would hold up the window.
	wholeFramesFrom, mostWholeFrames = 2, 16
	// cyclesInFlight is how many cycles a generation may need for its way and its repairs.
	cyclesInFlight = 10
	// cyclesPerWait is how many more it may need for each time that it waits for the next cycle.
	cyclesPerWait = 3
)

// A creditor picks what a node sends of a planned flow. As in MORE (Chachulski et al.,
// SIGCOMM 2007), each innovative packet earns it a credit of frames. It goes beyond that
// only to repair a generation that has come to rest while a node that it feeds lacks some.
type creditor struct {
	*endpoint
	turn   *protocol.SendingTurn // nil while the node is to stay silent
	cycle  time.Duration
	others map[int]*otherSender // by node
	stage  stage

	extraCycles int
}

// An otherSender is another of the flow's, and what it last said.
type otherSender struct {
	status
	later  bool // its turn comes after this node's
	beyond bool // it is in a later stage
}

func (c *creditor) follow(timetable *protocol.Timetable) {
	var turns []protocol.SendingTurn
	for _, turn := range timetable.Turns {
		if turn.Flow == c.Index {
			turns = append(turns, turn)
		}
	}
	// Among other transports' turns, a sender's may come in several pieces.
	turns = slices.CompactFunc(turns, func(a, b protocol.SendingTurn) bool { return a.Node == b.Node })
	c.turn = nil
	c.cycle = timetable.Cycle
	c.extraCycles = extraCycles(turns)
	known := c.others
	c.others = map[int]*otherSender{}
	for i, turn := range turns {
		if turn.Node == c.Self {
			c.turn = &turns[i]
			c.stage = stageOf(turns, i)
			continue
		}
		other := cmp.Or(known[turn.Node], new(otherSender))
		other.later = c.turn != nil
		c.others[turn.Node] = other
	}
	for node, other := range c.others {
		other.beyond = slices.Contains(c.stage.beyond, node)
	}
	c.audience.serveOnly(fedBy(turns))
	c.pacer.SaveUp(c.cycle)
}

// lacksByNow is what a gate upstream lacks. It has at least what this node has, whatever it last said.
func (o *otherSender) lacksByNow(g *generation) int {
	return min(o.lacks(g.Number, g.Size), g.Size-g.Rank())
}

// hear takes another sender's status.
func (c *creditor) hear(from int, s status) {
	last := c.others[from]
	if last == nil || s.At < last.At {
		return
	}
	for g := range c.window.All {
		if last.later && !last.beyond && last.owes(g.Number) && !s.owes(g.Number) {
			g.Notes.progressedAt = c.Clock.Now()
		}
	}
	last.status = s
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

// credit is the frames that the node has earned for a generation, and not yet sent.
func (c *creditor) credit(g *generation) float64 {
	earned := c.turn.Frames * min(float64(g.Size), float64(g.Rank())/c.turn.Hears)
	return earned - float64(g.Notes.sent)
}

// forwards reports whether the node has yet to pass on what it got of a generation. The others
// wait for that before they repair, but not for its repairs, which may have nothing new in them.
func (c *creditor) forwards(g *generation) bool { return c.owes(g) && c.credit(g) >= 0.5 }

// owes reports whether the node has credit left for a generation that is needed.
func (c *creditor) owes(g *generation) bool {
	return c.turn != nil && g.Notes.wanted > 0 && c.credit(g)+g.Notes.repair >= 0.5 && c.needed(g) > 0
}

// due returns the oldest generation that the node owes frames.
func (c *creditor) due(now time.Duration) *generation {
	for g := range c.window.All {
		if c.turn == nil || g.Notes.wanted == 0 {
			continue
		}
		if c.atRest(g, now) {
			c.repair(g)
		}
		if c.owes(g) {
			return g
		}
	}
	return nil
}

// atRest reports whether all that was to be sent of a generation has been, and the listeners have said what came of it.
func (c *creditor) atRest(g *generation, now time.Duration) bool {
	if g.Notes.sent == 0 && c.owes(g) {
		return false
	}
	othersTurns := max(0, c.cycle-c.turn.Length)
	restsAt := max(g.Notes.lastSent+othersTurns/2, g.Notes.progressedAt) + c.feedbackDelay()
	if now < restsAt {
		c.restTimer.NoLaterThan(restsAt)
		return false
	}
	return !c.othersOwe(g)
}

func (c *creditor) othersOwe(g *generation) bool {
	for _, other := range c.others {
		if !other.beyond && other.owes(g.Number) {
			return true
		}
	}
	return false
}

// lostInStage is the most packets that have entered the node's stage, and that its exit or one of its receivers lacks.
func (c *creditor) lostInStage(g *generation) int {
	most := 0
	if exit := c.others[c.stage.exit]; exit != nil {
		most = exit.lacks(g.Number, g.Size)
	}
	for _, node := range c.stage.fed {
		most = max(most, c.audience.lacks(node, g.Number, g.Size))
	}
	if entry := c.others[c.stage.entry]; entry != nil {
		return most - entry.lacksByNow(g)
	}
	return most - (g.Size - g.Rank())
}

// repair gives the node its part of the frames that it takes to make up what is lacking.
func (c *creditor) repair(g *generation) {
	needed := min(c.needed(g), c.lostInStage(g))
	if needed <= 0 {
		return
	}
	frames := c.turn.Frames * float64(needed)
	frames *= 1 + min(repairGrowth*float64(g.Notes.repairs), mostGrowth)
	if g.Notes.repairs >= wholeFramesFrom {
		frames = max(frames, min(math.Exp2(float64(g.Notes.repairs-wholeFramesFrom)), mostWholeFrames))
	}
	g.Notes.repair = max(g.Notes.repair, frames-c.credit(g))
	g.Notes.repairs++
	g.Notes.lastSent = c.Clock.Now()
}

func (c *creditor) spare() *generation { return nil }

func (c *creditor) spend(g *generation, now time.Duration) {
	g.Notes.sent++
	g.Notes.lastSent = now
	if len(c.others) > 0 {
		c.reporter.changed()
	}
}

func (c *creditor) progressed(*generation) {}

func (c *creditor) learn(*generation, time.Duration) {}

func (c *creditor) inFlight() time.Duration {
	cycles := cyclesInFlight + cyclesPerWait*c.extraCycles
	return time.Duration(cycles)*c.cycle + 2*c.feedbackDelay()
}
