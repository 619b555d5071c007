package air

import (
	"slices"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A Link is a sender, and the nodes that have to hear it.
type Link struct {
	From int
	To   []int
	// Broadcast says that they send no acknowledgements.
	Broadcast bool
	Rate      radio.BitRate
}

// Hearing is what is known of who hears whom.
type Hearing interface {
	// Nodes is the number of nodes in the run.
	Nodes() int
	// Audible reports whether any of a sender's slowest frames reach a node.
	Audible(from, to int) bool
	// Signal is the strength at which they do, or nil if that is not known.
	Signal(from, to int) *radio.Power
}

const (
	// slowestSINR is the signal over interference that the slowest bit rate needs.
	slowestSINR radio.Power = 4
	// captureSINR is what a frame needs to take a receiver over from one that began earlier.
	captureSINR radio.Power = 10
	// signalMargin allows for fading, and for cards that report strengths badly.
	signalMargin radio.Power = 4
)

// Disturb reports whether what was heard shows that two links cannot be used at once. A sender
// that is too faint to be heard may still do harm, which only trying shows.
func Disturb(h Hearing, a, b Link) bool { return disturbs(h, a, b) || disturbs(h, b, a) }

func disturbs(h Hearing, link, victim Link) bool {
	if link.From == victim.From || h.Audible(link.From, victim.From) || Drowns(h, link.From, victim) {
		return true
	}
	if link.Broadcast {
		return false
	}
	// The acknowledgements come from the link's other end.
	return slices.ContainsFunc(link.To, func(answering int) bool {
		return Drowns(h, answering, victim) || drownsAnswers(h, answering, victim)
	})
}

// Drowns reports whether a node's frames spoil those of a link, at any of its listeners.
func Drowns(h Hearing, node int, victim Link) bool {
	return slices.ContainsFunc(victim.To, func(listener int) bool { return DrownsAt(h, node, victim, listener) })
}

// DrownsAt is [Drowns] for one listener.
func DrownsAt(h Hearing, node int, victim Link, listener int) bool {
	if node == listener {
		return true
	}
	// A broadcast has no retries to fall back on, so it takes no chances.
	return h.Audible(node, listener) && (victim.Broadcast || !standsOut(h, victim.From, listener, node, victim.Rate))
}

func drownsAnswers(h Hearing, node int, victim Link) bool {
	if node == victim.From {
		return true
	}
	if victim.Broadcast || !h.Audible(node, victim.From) {
		return false
	}
	return slices.ContainsFunc(victim.To, func(answering int) bool {
		return !standsOut(h, answering, victim.From, node, mac.AckRate(victim.Rate))
	})
}

// standsOut reports whether a sender is so much louder than another that its frames arrive all the same.
func standsOut(h Hearing, from, to, other int, rate radio.BitRate) bool {
	wanted := h.Signal(from, to)
	unwanted := h.Signal(other, to)
	if wanted == nil || unwanted == nil {
		return false
	}
	needed := slowestSINR + mac.Sensitivity(rate) - mac.Sensitivity(mac.Rates[0])
	return *wanted-*unwanted >= max(needed, captureSINR)+signalMargin
}

// A HiddenPair is two senders that do not hear each other, and the listeners at which that loses frames.
type HiddenPair struct {
	Senders [2]int
	At      []int
}

// HiddenPairs finds the hidden terminals among some links' senders.
func HiddenPairs(h Hearing, links []Link) []HiddenPair {
	listeners := map[[2]int][]int{}
	for _, victim := range links {
		for _, other := range links {
			if other.From == victim.From || h.Audible(other.From, victim.From) && h.Audible(victim.From, other.From) {
				continue
			}
			pair := [2]int{min(victim.From, other.From), max(victim.From, other.From)}
			for _, listener := range victim.To {
				isSpoilt := listener != other.From && h.Audible(victim.From, listener) && DrownsAt(h, other.From, victim, listener)
				if isSpoilt && !slices.Contains(listeners[pair], listener) {
					listeners[pair] = append(listeners[pair], listener)
				}
			}
		}
	}
	var pairs []HiddenPair
	for senders, at := range listeners {
		slices.Sort(at)
		pairs = append(pairs, HiddenPair{Senders: senders, At: at})
	}
	slices.SortFunc(pairs, func(a, b HiddenPair) int { return slices.Compare(a.Senders[:], b.Senders[:]) })
	return pairs
}
