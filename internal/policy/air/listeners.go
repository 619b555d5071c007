package air

import (
	"slices"

	"github.com/airloop/airloop/radio"
)

const (
	// leastDelivery is that of the poorest link on which a broadcast is of any use.
	leastDelivery = 0.05
	// A link is sturdy if it would still deliver sturdyDelivery with sturdyMargin less signal.
	sturdyDelivery             = 0.5
	sturdyMargin   radio.Power = 3
)

// Deliveries gives the share of a sender's broadcasts that reach a node, were the signal weaker by some decibels.
type Deliveries func(from, to int, weaker radio.Power) float64

// Listeners lists the nodes at which a sender's broadcasts are kept clear of others. A link that the faintest
// interference breaks would keep even distant radios silent, so it is left out where two sturdy hops can stand in for it.
func Listeners(h Hearing, deliveries Deliveries, from int) (listeners []int) {
	for to := range h.Nodes() {
		if to != from && deliveries(from, to, 0) > leastDelivery {
			listeners = append(listeners, to)
		}
	}
	if !mayOverlap(h, Link{From: from, To: listeners, Broadcast: true}) {
		return listeners
	}
	isSturdy := func(from, to int) bool { return from != to && deliveries(from, to, sturdyMargin) >= sturdyDelivery }
	return slices.DeleteFunc(slices.Clone(listeners), func(to int) bool {
		standsIn := func(relay int) bool { return isSturdy(from, relay) && isSturdy(relay, to) }
		return !isSturdy(from, to) && slices.ContainsFunc(listeners, standsIn)
	})
}

// mayOverlap reports whether any radio is far enough away to send during a broadcast.
func mayOverlap(h Hearing, link Link) bool {
	for other := range h.Nodes() {
		if other != link.From && !h.Audible(other, link.From) && !Drowns(h, other, link) {
			return true
		}
	}
	return false
}
