package airplan

import (
	"maps"

	"github.com/airloop/airloop/internal/policy/routing"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A link changes its bit rate only for one that needs less than worthChanging of the present one's time.
// The noise in a few probes is smaller than that.
const worthChanging = 0.9

// linkRates are the bit rates of the nodes with AutoRate, by sender and listener. Each link has the
// one at which a frame takes the least time, with its retries.
type linkRates map[int]map[int]radio.BitRate

// update returns the senders whose rates have changed, or nil. It changes no map that it has given out.
func (l linkRates) update(n measured) (changed linkRates) {
	for from, node := range n.Nodes {
		if !node.AutoRate {
			delete(l, from)
			continue
		}
		rates := map[int]radio.BitRate{}
		for to := range n.Nodes {
			if rate := bestRate(n, from, to, l[from][to]); rate != 0 {
				rates[to] = rate
			}
		}
		if maps.Equal(rates, l[from]) {
			continue
		}
		if changed == nil {
			changed = linkRates{}
		}
		l[from] = rates
		changed[from] = rates
	}
	return changed
}

// bestRate favours the present one, which is 0 if there is none. A link that has stopped working gets the lowest.
func bestRate(n measured, from, to int, present radio.BitRate) radio.BitRate {
	if from == to || !n.Nodes[from].OnAir || !n.Nodes[to].OnAir {
		return present
	}
	best := min(present, mac.Rates[0])
	least := routing.Unusable
	for _, rate := range mac.Rates {
		cost := n.Nodes[from].Sender.Cost(typicalBody, rate, n.View.Success(from, to, rate))
		if rate == present {
			cost *= worthChanging
		}
		if cost < least {
			best = rate
			least = cost
		}
	}
	return best
}
