package core

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/airplan"
	"github.com/airloop/airloop/internal/policy/routing"
)

// network is what the planner of the air is shown.
func (a *airspace) network(news linkNews) airplan.Network {
	r := a.run
	network := airplan.Network{
		Now:        r.clock.Now(),
		Wires:      slices.Clone(r.timeline.wires),
		Links:      a.plan.Links,
		Remeasured: news.remeasured,
		Changed:    news.changed,
	}
	if a.ownTakesTurns() {
		network.Blocks = a.own.Claims()
	}
	for _, m := range r.nodes {
		network.Nodes = append(network.Nodes, airplan.Node{
			Up:       !m.gone() && !m.down(),
			OnAir:    m.onAir(),
			Power:    m.radio.powerOrZero(),
			Rate:     m.radio.bitRate(),
			AutoRate: setting.AutoRate.Of(m.radio.inForce) && !m.radio.hasOneRate(),
			Sender:   routing.SenderWith(m.radio.inForce),
			Round:    m.airRound(),
		})
	}
	for i := range a.plan.Flows {
		flow := &a.plan.Flows[i]
		network.Flows = append(network.Flows, airplan.Flow{
			Flow:        flow,
			Lead:        a.leads[i],
			Due:         flow.Start <= r.nextRoundEnds() && r.elapsed() < flow.Stop,
			Throughputs: r.throughputs(flow),
		})
	}
	return network
}

// airRound is nil if the node has not reported the round that has closed.
func (m *member) airRound() *airplan.Round {
	if m.roundCounts == nil {
		return nil
	}
	round := &airplan.Round{Bids: m.roundCounts.Bids, Sent: map[int]protocol.AirCounts{}}
	for agent, counts := range m.ledger.airChange {
		if peer, known := m.run.index[agent]; known {
			round.Sent[peer] = counts
		}
	}
	// Only broadcasts are judged by what was received, and those are coded.
	for _, flow := range m.run.Experiment.Flows {
		if !flow.Transport.Coded || flow.Transport.Floods {
			continue
		}
		if round.Received == nil {
			round.Received = map[int]int64{}
		}
		for agent, link := range m.roundCounts.Counts[flow.Name].From.All() {
			if peer, known := m.run.index[agent]; known {
				round.Received[peer] += link.Received
			}
		}
	}
	return round
}

// throughputs are the packets a second that each of a flow's receivers got in the round.
func (r *Run) throughputs(flow *spec.Flow) []float64 {
	throughputs := make([]float64, len(flow.Receivers))
	for i, receiver := range flow.Receivers {
		if counted := r.nodes[receiver.Node].roundCounts; counted != nil && counted.Length > 0 {
			throughputs[i] = float64(counted.Counts[flow.Name].Delivered) / counted.Length.Seconds()
		}
	}
	return throughputs
}

// nextRoundEnds is the latest time in the run at which a round that opened now would.
func (r *Run) nextRoundEnds() time.Duration {
	return r.elapsed() + r.rounds.length + r.rounds.roundTrip
}
