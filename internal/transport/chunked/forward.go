package chunked

import (
	"slices"
)

// pump moves chunks into the outlets until none can move. The node's own flows count as one more inlet.
func (e *engine) pump() {
	for moved := true; moved; {
		moved = false
		inputs := len(e.neighbours) + 1
		first := e.Random.IntN(inputs)
		for i := range inputs {
			if at := (first + i) % inputs; at < len(e.neighbours) {
				moved = e.neighbours[at].inlet.step() || moved
			} else {
				moved = e.stepLocal() || moved
			}
		}
	}
}

func (e *engine) stepLocal() bool {
	for i := range e.order {
		if f := e.order[(e.local+i)%len(e.order)]; f.store.step() || f.server.step() {
			e.local += i + 1
			return true
		}
	}
	return false
}

// place hands a chunk to the application, the outlets and the store, for as many
// of its receivers as it can. It keeps the others, and reports whether any went.
func (e *engine) place(c *chunk) (some bool) {
	f, before := c.flow, len(c.to)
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
	own    bool
	outlet *outlet // nil if there is no way for now
	to     []int
}

// isFull reports whether a flow's chunk must wait before it goes this way. The store takes any.
func (b branch) isFull(f *flow) bool {
	if b.own {
		return !f.receiver.outcome.hasRoom()
	}
	return b.outlet != nil && !b.outlet.hasRoom(f)
}

func (e *engine) branches(f *flow, to []int) (branches []branch) {
	for _, r := range to {
		node := f.Flow.Receivers[r].Node
		if node != e.Self && f.done(r) {
			continue
		}
		b := branch{own: node == e.Self, outlet: e.outletTo(node)}
		at := slices.IndexFunc(branches, func(other branch) bool { return other.own == b.own && other.outlet == b.outlet })
		if at < 0 {
			at, branches = len(branches), append(branches, b)
		}
		branches[at].to = append(branches[at].to, r)
	}
	return branches
}
