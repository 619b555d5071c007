package coded

import (
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// usableDelivery is the share of frames that a link must deliver for a hint to rely on it.
const usableDelivery = 0.5

// airShares gives each sender's share of the time, for a flow.
func (f *forwarder) airShares(flow int) map[int]float64 {
	shares := map[int]float64{}
	for _, block := range f.plan.Blocks {
		for _, part := range block.Parts {
			if part.Turn.Flow == flow {
				shares[part.From] = results.Rounded(part.Length * f.granted[block.Key])
			}
		}
	}
	return shares
}

// recordShares writes those of the round that has closed, for every node that has ever had one.
func (f *forwarder) recordShares() {
	e := f.run.Experiment
	at := min(f.run.Elapsed(), e.Duration).Round(time.Microsecond)
	var rows []results.Row
	for _, index := range f.run.Own {
		shares := f.airShares(index)
		activity := &f.activity[index]
		for node := range e.Nodes {
			share, sends := shares[node]
			hasSent := slices.Contains(activity.senders, node)
			if sends && !hasSent {
				activity.senders = append(activity.senders, node)
			}
			if sends || hasSent {
				rows = append(rows, results.Row{
					Time:   at,
					Metric: metric.AirShare.Name,
					Node:   e.Nodes[node].Name,
					Flow:   e.Flows[index].Name,
					Value:  share,
				})
			}
		}
		if len(shares) > 0 {
			activity.lastShares = shares
		}
	}
	f.run.Record(rows)
}

// Summarise implements [transport.Controller]. It names each flow's last senders.
func (f *forwarder) Summarise() {
	e := f.run.Experiment
	for _, index := range f.run.Own {
		shares := f.activity[index].lastShares
		if shares == nil {
			continue
		}
		senders := map[string]results.Sender{}
		for node, share := range shares {
			senders[e.Nodes[node].Name] = results.Sender{AirShare: share}
		}
		f.run.Summary.Flows[e.Flows[index].Name].Senders = senders
	}
}

// WhyUnreached implements [transport.Controller]. It says at which bit rate the measured
// links would reach the receivers, if the radios' own bit rates are what is in the way.
func (f *forwarder) WhyUnreached(index int, receivers []int) string {
	if f.planning || f.links.InUse() || f.run.Experiment.Allocator.AdjustRate {
		return ""
	}
	flow := &f.run.Experiment.Flows[index]
	atOwnRates := f.reached(flow, slices.Max(mac.Rates))
	helpedAt := func(limit radio.BitRate) []string {
		reached := f.reached(flow, limit)
		return f.run.Names(func(node int) bool {
			return reached[node] && !atOwnRates[node] && slices.Contains(receivers, node)
		})
	}
	helped := helpedAt(mac.Rates[0])
	if helped == nil {
		return ""
	}
	for _, rate := range slices.Backward(mac.Rates) {
		if slices.Equal(helpedAt(rate), helped) {
			return fmt.Sprintf("the probes show a way to %s at %v: give the allocator adjust: rate, or lower radio.rate",
				nodeset.Brief(helped), rate)
		}
	}
	return ""
}

// reached marks the nodes to which usable links lead from a flow's source, with no radio faster than limit.
func (f *forwarder) reached(flow *spec.Flow, limit radio.BitRate) []bool {
	e := f.run.Experiment
	reached := make([]bool, len(e.Nodes))
	reached[flow.Source] = true
	for queue := []int{flow.Source}; len(queue) > 0; queue = queue[1:] {
		from := queue[0]
		sender := f.run.Node(from)
		rate := min(sender.Rate, limit)
		if !sender.OnAir || !MayRelay(flow, from) || !slices.Contains(mac.Rates, rate) {
			continue
		}
		for to, delivery := range f.links.Table().Deliveries(from, sender.Power, rate) {
			if reached[to] || delivery < usableDelivery {
				continue
			}
			if f.run.Node(to).OnAir && spec.MayUse(e.Links, from, to) {
				reached[to] = true
				queue = append(queue, to)
			}
		}
	}
	return reached
}
