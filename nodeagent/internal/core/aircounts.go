package core

import (
	"cmp"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// countFrame adds a flow's frame that has gone to the totals of its link.
func (p *airPort) countFrame(frame transport.Frame, receipt radio.Receipt, took time.Duration) {
	counts := p.counts[frame.To]
	if counts == nil {
		counts = new(protocol.AirCounts)
		p.counts[frame.To] = counts
	}
	counts.Frames++
	counts.Confirmed = counts.Confirmed || receipt != radio.Unconfirmed
	if receipt == radio.Unacknowledged {
		counts.GivenUp++
	}

	body := protocol.HeaderSize + frame.Length
	rate := cmp.Or(frame.Rate, p.rate)
	if attempts := p.attemptsAt(frame); attempts > 0 {
		counts.Counted++
		counts.Attempts += int64(attempts)
		if p.state.can.NoRate == "" && p.knowsRate(frame) {
			counts.Airtime += time.Duration(attempts) * mac.Airtime(body, rate)
		}
	}
	if frame.To == protocol.Everyone || frame.Payload == 0 || !p.knowsRate(frame) {
		return
	}
	counts.Took += took
	if receipt != radio.Unacknowledged {
		backoff := mac.MeanBackoff(p.sender.Window, mac.Slot) + p.sender.Pacing
		counts.Ideal += mac.UnicastTime(body, rate, backoff)
	}
}

// attemptsAt is how often the frame that has just gone was on the air, or 0 if the driver does not say.
func (p *airPort) attemptsAt(frame transport.Frame) int {
	if frame.To == protocol.Everyone {
		return 1
	}
	if counter, counts := p.device.(radio.AttemptCounter); counts {
		return counter.Attempts()
	}
	return 0
}

// totals are by the neighbour's name, and broadcasts go by the node's own.
func (p *airPort) totals() map[string]protocol.AirCounts {
	totals := make(map[string]protocol.AirCounts, len(p.counts))
	for to, counts := range p.counts {
		if to == protocol.Everyone {
			to = p.node.Self
		}
		totals[p.node.Plan.Nodes[to]] = *counts
	}
	return totals
}
