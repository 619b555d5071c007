package survey

import (
	"fmt"
	"math/big"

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
	weakest, signals := r.table.signalQuantile(weakestShare)
	rate := r.table.slowestRate()
	switch {
	case r.table.hasFaintLinks, signals > 0 && weakest <= carrierSense-cardMargin:
		return ""
	case rate >= fastRate && len(r.table.rates) > 1:
		return fmt.Sprintf("it was taken at %v and faster", rate)
	case rate >= fastRate:
		return fmt.Sprintf("it was taken at %v", rate)
	case rate == 0 && signals >= fewestSignals && weakest > carrierSense+clearMargin:
		return fmt.Sprintf("it has hardly any signal below %v, as if it was taken at a fast bit rate", weakest.Whole())
	}
	return ""
}

// HiddenPair finds two nodes that reach a common neighbour, and of which one has no link to the other.
func (r *Replay) HiddenPair(nodes int) (pair [2]int, found bool) {
	listeners := make([]big.Int, nodes) // a set of nodes for each sender
	for from := range nodes {
		for to, one := range r.rowsFrom(from) {
			if one.wasHeard() {
				listeners[from].SetBit(&listeners[from], to, 1)
			}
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
