package survey

import (
	"fmt"
	"math/big"
	"slices"

	"github.com/airloop/airloop/radio"
)

// A radio waits for frames that are far too weak for it to decode at a fast bit rate. A table that was taken at
// such a rate lists those links as unheard, so that its replay has hidden nodes where the testbed has none.

// WhyFaintLinksAreMissing is "" unless the survey seems to lack links that radios would sense.
func (r *Replay) WhyFaintLinksAreMissing(carrierSense radio.Power) string {
	const (
		// Real cards wait for frames about cardMargin dB weaker than 802.11 demands. From fastRate on, they
		// need 5 dB more than that to decode one.
		cardMargin = 6
		fastRate   = 18 * radio.Mbps
		// A table without a bit rate is judged by its weakest signals, if it has enough of them.
		fewestSignals = 12
		weakestShare  = 0.05
		clearMargin   = 3
	)
	s := r.source
	var signals []radio.Power
	for _, one := range s.Soundings {
		if one.Signal != nil {
			signals = append(signals, *one.Signal)
		}
	}
	slices.Sort(signals)
	var weakest radio.Power
	if signals != nil {
		weakest = signals[int(weakestShare*float64(len(signals)))]
	}
	switch {
	case s.HasFaintLinks, signals != nil && weakest <= carrierSense-cardMargin:
		return ""
	case s.Rate >= fastRate:
		return fmt.Sprintf("it was taken at %v", s.Rate)
	case s.Rate == 0 && len(signals) >= fewestSignals && weakest > carrierSense+clearMargin:
		return fmt.Sprintf("it has hardly any signal below %v, as if it was taken at a fast bit rate", weakest.Whole())
	}
	return ""
}

// HiddenPair finds two nodes that reach a common neighbour, and of which one has no link to the other.
func (r *Replay) HiddenPair(nodes int) (pair [2]int, found bool) {
	listeners := make([]big.Int, nodes) // a set of nodes for each sender
	for ends, points := range r.links {
		if len(points) > 0 {
			listeners[ends[0]].SetBit(&listeners[ends[0]], ends[1], 1)
		}
	}
	var common big.Int
	for a := range nodes {
		for b := range nodes {
			if a != b && listeners[a].Bit(b) == 0 && common.And(&listeners[a], &listeners[b]).Sign() != 0 {
				return [2]int{a, b}, true
			}
		}
	}
	return pair, false
}
