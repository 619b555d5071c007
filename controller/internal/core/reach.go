package core

import (
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// usableDelivery is the share of frames that a link must deliver for a hint to rely on it.
const usableDelivery = 0.5

// lowerRateHint says at which bit rate the measured links would reach the receivers
// that got nothing. It is empty unless the radios' own bit rates are what is in the way.
func (f *forwarder) lowerRateHint(flow *spec.Flow, receivers []string) string {
	r := f.run
	if flow.Transport != spec.Coded || f.planning || r.Experiment.Allocator.AdjustRate {
		return ""
	}
	atOwnRates := f.reached(flow, slices.Max(mac.Rates))
	helpedAt := func(limit radio.BitRate) []string {
		reached := f.reached(flow, limit)
		return r.names(func(m *member) bool {
			return reached[m.ledger.node] && !atOwnRates[m.ledger.node] && slices.Contains(receivers, m.Name)
		})
	}
	helped := helpedAt(mac.Rates[0])
	if helped == nil {
		return ""
	}
	for _, rate := range slices.Backward(mac.Rates) {
		if slices.Equal(helpedAt(rate), helped) {
			return fmt.Sprintf("; the probes show a way to %s at %v: give the allocator adjust: rate, or lower radio.rate", nodeset.Brief(helped), rate)
		}
	}
	return ""
}

// reached marks the nodes to which usable links lead from a flow's source, with no radio faster than limit.
func (f *forwarder) reached(flow *spec.Flow, limit radio.BitRate) []bool {
	r := f.run
	reached := make([]bool, len(r.nodes))
	reached[flow.Source] = true
	for queue := []int{flow.Source}; len(queue) > 0; queue = queue[1:] {
		from := queue[0]
		sender := r.nodes[from]
		rate := min(sender.rate(), limit)
		if !sender.present() || !flow.MayRelay(from) || !slices.Contains(mac.Rates, rate) {
			continue
		}
		for to, delivery := range r.links.table.Deliveries(from, sender.powerOrZero(), rate) {
			if reached[to] || delivery < usableDelivery {
				continue
			}
			if r.nodes[to].present() && spec.MayUse(r.Experiment.Links, from, to) {
				reached[to] = true
				queue = append(queue, to)
			}
		}
	}
	return reached
}
