// Package mmu is in-network congestion control for multirate multicast: the MMT,
// MMU, MMU-Q and MMU-W policies of Paschos, Li, Modiano, Choumas and Korakis,
// "In-Network Congestion Control for Multirate Multicast".
//
// A session is carried over a tree. Each link of it has a [Queue], which drops
// above a threshold, and each receiver has a [Receiver], whose pressure tells how
// little it wants more. Once a slot, [Rank] says which queues a link or a radio
// should serve. No source needs to know what its receivers can take.
//
// Everything here counts packets, and holds none; a [Buffer] does that.
package mmu

import (
	"cmp"
	"slices"
)

// A Policy is a member of the family.
type Policy string

// The policies.
const (
	MMT  Policy = "mmt"   // the most throughput in all; receivers exert no pressure
	MMU  Policy = "mmu"   // the most utility
	MMUQ Policy = "mmu-q" // MMU without drop queues
	MMUW Policy = "mmu-w" // MMU that also weighs a radio's links by their capacity
)

// Params are the parameters of one session. Sessions that compete must agree on all but V,
// DropBatch and Burst.
type Params struct {
	Policy Policy `json:"policy"`
	// Slot is in seconds, since utilities are of packets a second.
	Slot float64 `json:"slot_s"`
	// V is the backlog that stands for one Unit of marginal utility. A larger one
	// comes nearer the optimum, more slowly.
	V    float64 `json:"v"`
	Unit float64 `json:"unit"`
	// Theta (θ) bounds every marginal utility, and Penalty (K) is added to it below
	// a required rate. Both are in Units.
	Theta   float64 `json:"theta"`
	Penalty float64 `json:"penalty"`
	// DropBatch is d_max. The bounds on backlog hold if no more arrive in a slot.
	DropBatch float64 `json:"drop_batch"`
	// Burst is the most that a link serves of the session in a slot. It keeps a very
	// fast link from swamping the queues after it.
	Burst float64 `json:"burst"`
}

// Threshold is Vθ, the backlog above which packets are dropped.
func (p Params) Threshold() float64 { return p.V * p.Theta }

// A Queue is the transmission queue Q and the drop queue D of one session on one link.
type Queue struct {
	Backlog float64
	Drops   float64
}

// NewQueue returns an empty queue.
func NewQueue(p Params) Queue { return Queue{Drops: p.Threshold()} }

// Drop is called once a slot. It applies (17) and (18), and returns the packets dropped.
func (q *Queue) Drop(p Params) (dropped float64) {
	if q.Backlog > q.Drops {
		dropped = min(q.Backlog, p.DropBatch)
	}
	q.Backlog -= dropped
	if p.Policy == MMUQ {
		return dropped // Drops stays at the threshold
	}
	// Above Vθ, as the bound (24) and Lemma 2 have it, not above V.
	if q.Drops > p.Threshold() {
		q.Drops = max(0, q.Drops-p.DropBatch)
	}
	q.Drops += dropped
	return dropped
}

// A Candidate is a queue that a link or a radio could serve.
type Candidate struct {
	Params    *Params
	Receivers int // reached through the link: m
	Backlog   float64
	// Beyond is the [Load] of the node at the link's far end.
	Beyond   float64
	Capacity float64 // in packets a second
	// Loss is the share of what is sent that never arrives. The paper's links have none.
	Loss float64
}

// Load is what a node tells its parent in a session's tree: its pressure if it is
// a receiver, and each of its queues' backlog times the receivers behind it.
func Load(pressure float64, queues []Candidate) float64 {
	for _, q := range queues {
		pressure += float64(q.Receivers) * q.Backlog
	}
	return pressure
}

// weight is the differential backlog (25) in Units, so that sessions with
// different V compare.
func (c Candidate) weight() float64 {
	// A lost packet is worth nothing, like one that comes to a queue at its drop threshold.
	beyond := (1-c.Loss)*c.Beyond + c.Loss*float64(c.Receivers)*c.Params.Threshold()
	weight := (float64(c.Receivers)*c.Backlog - beyond) / c.Params.V
	if c.Params.Policy == MMUW {
		weight *= c.Capacity
	}
	return weight
}

// Rank returns the indices of the candidates that may be served, the best first.
// The paper serves only that one; the others can have what it leaves.
func Rank(candidates []Candidate) []int {
	var order []int
	for i, c := range candidates {
		if c.weight() > 0 {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Compare(candidates[b].weight(), candidates[a].weight())
	})
	return order
}
