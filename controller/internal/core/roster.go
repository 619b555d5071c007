package core

import (
	"errors"
	"slices"

	"github.com/airloop/airloop/radio"
)

// A roster is a run's nodes, in the order of its file.
type roster struct {
	nodes []*member
	index map[string]int // by the agent's name
	// lastAwaited is where awaits last found a node.
	lastAwaited int
}

// names lists those of the nodes that pass a test, or is nil.
func (r *roster) names(chosen func(*member) bool) []string {
	var names []string
	for _, m := range r.nodes {
		if chosen(m) {
			names = append(names, m.Name)
		}
	}
	return names
}

// awaits reports whether a node is still awaited. It is asked at each message, so it starts with the
// last such node: a round then costs one pass over the nodes, and not one for each of them.
func (r *roster) awaits(awaited func(*member) bool) bool {
	for range r.nodes {
		if awaited(r.nodes[r.lastAwaited]) {
			return true
		}
		r.lastAwaited = (r.lastAwaited + 1) % len(r.nodes)
	}
	return false
}

// firstFew joins the errors that are not nil. When a whole testbed fails alike, a few say it all.
func firstFew(errs []error) error {
	const few = 5
	errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil })
	return errors.Join(errs[:min(len(errs), few)]...)
}

// withAddress returns nil if no node's radio has that address.
func (r *roster) withAddress(address radio.Address) *member {
	for _, m := range r.nodes {
		if m.radio.can.Address == address {
			return m
		}
	}
	return nil
}

// named returns nil if the file has no such node.
func (r *roster) named(name string) *member {
	for _, m := range r.nodes {
		if m.Name == name {
			return m
		}
	}
	return nil
}
