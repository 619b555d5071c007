// Package air is the one scheduler of a run's radios. Every transport makes claims on the air, and
// the scheduler divides a cycle into slots. Each slot goes to the set of claims that weigh the most
// together and do not disturb each other (Tassiulas and Ephremides; Paschos's MMU-W; Chen 42).
//
// The paper decides each slot from fresh backlogs. Here a whole cycle is decided at once, from what
// the weights would be once its other slots have been served. So every link has its turn in every
// cycle, and the nodes can repeat the last cycle while the controller is late.
//
// It knows who disturbs whom only from measurement, and never sees an emulator's truth.
package air

import (
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

// A Key names a claim from one round to the next.
type Key struct {
	Node int
	Flow int
	// To is the only neighbour that the claim is for, or [protocol.Everyone].
	To int
}

// A Claim is what some queues ask of the air. Weights and budgets are in units of utility, in which
// one flow with a logarithmic utility is worth 1.
type Claim struct {
	Key
	// Parts divide its time among senders. All but a coded flow's claim have one, from [Whole].
	Parts []Part
	// Load is the share of the time that it would fill.
	Load float64

	// Backlog gives it a weight of backlog times capacity.
	Backlog *Backlog
	// Budget gives it a weight of Budget/share, so that budgets divide the air in proportion.
	Budget float64
	// MayGrow says that the budget has a use for more than its Load.
	MayGrow bool

	// FrameTime is how long one of its frames takes. A claim with several parts gives the Cycle that they need.
	FrameTime time.Duration
	Cycle     time.Duration
}

// A Backlog is the queue of one flow for one link.
type Backlog protocol.Backlog

// worthOfLead is the weight that each packet of lead gives.
func (b *Backlog) worthOfLead() float64 { return b.Worth * b.Capacity }

// A Part is one sender's place within a claim's time. Start and Length are shares of that.
type Part struct {
	Link
	Start, Length float64
	// Turn is what the sender is told, without the times.
	Turn protocol.SendingTurn
}

// Whole returns the parts of a claim that has one sender.
func Whole(key Key, link Link) []Part {
	turn := protocol.SendingTurn{Node: key.Node, Flow: key.Flow}
	if key.To != protocol.Everyone {
		turn.To = &key.To
	}
	return []Part{{Link: link, Length: 1, Turn: turn}}
}

// isBlock reports whether the claim has arranged its own senders.
func (c *Claim) isBlock() bool { return c.Cycle > 0 }

// A Timetable is what came of the claims.
type Timetable struct {
	Cycle time.Duration
	Turns []protocol.SendingTurn
	// Adjustments are for the counters of the claims with a backlog.
	Adjustments []protocol.Adjustment
	// Shares has each claim's part of the cycle.
	Shares map[Key]float64
}
