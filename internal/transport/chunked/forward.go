package chunked

import (
	"slices"
)

// pump moves chunks into the outlets until none can move. The node's own flows count as one more inlet.
func (e *engine) pump() {
	for e.stepEachInput() {
	}
}

// pumpSoon is for code that must not be entered again while it runs.
func (e *engine) pumpSoon() { e.pumpTimer.NoLaterThan(e.Clock.Now()) }

// stepEachInput lets each inlet, and the node's own flows, move one chunk. It starts with a random
// input, so that none is always first to the room that has come free.
func (e *engine) stepEachInput() (moved bool) {
	inputs := len(e.neighbours) + 1
	first := e.Random.IntN(inputs)
	for i := range inputs {
		step := e.stepOwnFlows
		if at := (first + i) % inputs; at < len(e.neighbours) {
			step = e.neighbours[at].inlet.step
		}
		if step() {
			moved = true
		}
	}
	return moved
}

func (e *engine) stepOwnFlows() (moved bool) {
	for i := range e.order {
		f := e.order[(e.flowTurn+i)%len(e.order)]
		if f.store.step() || f.server.step() {
			e.flowTurn += i + 1
			return true
		}
	}
	return false
}

// place hands a chunk to the application, the outlets and the store, for as many
// of its receivers as it can. It keeps the others, and reports whether any went.
func (e *engine) place(c *chunk) (some bool) {
	f := c.flow
	before := len(c.to)
	if f.stopped {
		c.to = nil
		return true
	}
	var left []int
	for _, b := range e.branches(f, c.to) {
		switch {
		case b.isFull(f):
			left = append(left, b.to...)
		case b.own:
			f.receiver.take(c)
		case b.outlet == nil:
			f.store.hold(c.only(b.to))
		default:
			b.outlet.push(c.only(b.to))
		}
	}
	c.to = left
	return len(left) < before
}

// A branch is the receivers that go one way.
type branch struct {
	own    bool    // it is this node
	outlet *outlet // nil if there is no way for now
	to     []int
}

// isFull reports whether a flow's chunk must wait before it goes this way. The store takes any.
func (b branch) isFull(f *flow) bool {
	if b.own {
		return !f.receiver.destination.hasRoom()
	}
	return b.outlet != nil && !b.outlet.hasRoom(f)
}

// branches parts some receivers by their next hop, and leaves out those that need no more.
func (e *engine) branches(f *flow, to []int) (branches []branch) {
	for _, r := range to {
		node := f.nodeOf(r)
		if node != e.Self && f.done(r) {
			continue
		}
		b := branch{own: node == e.Self, outlet: e.outletTo(node)}
		at := slices.IndexFunc(branches, func(other branch) bool { return other.own == b.own && other.outlet == b.outlet })
		if at < 0 {
			at = len(branches)
			branches = append(branches, b)
		}
		branches[at].to = append(branches[at].to, r)
	}
	return branches
}

// fits reports whether a chunk for some receivers could be placed whole.
func (f *flow) fits(to []int) bool {
	return !slices.ContainsFunc(f.engine.branches(f, to), func(b branch) bool { return b.isFull(f) })
}
