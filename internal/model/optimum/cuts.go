package optimum

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/rank"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	// unreachable is a min cut too small to keep a stream waiting.
	unreachable = 0.5
	// negligible is a share of frames that makes no difference to a link.
	negligible = 1e-3
)

// Cuts returns the min cut to each receiver of each flow, or the flow's rate if that is less.
func (p *Problem) Cuts(point []int) [][]float64 { return p.cuts(Settings(p, point), p.Network) }

// guidedCuts are those of the guided networks.
func (p *Problem) guidedCuts(settings []Setting) [][]float64 {
	return p.cuts(settings, p.guidedNetwork)
}

func (p *Problem) cuts(settings []Setting, networkOf func([]Setting, int) rank.Hyperarcs) [][]float64 {
	cuts := make([][]float64, len(p.experiment.Flows))
	for i := range cuts {
		f := &p.experiment.Flows[i]
		network := networkOf(settings, i)
		for _, receiver := range f.Receivers {
			cuts[i] = append(cuts[i], min(minCut(network, f.Source, receiver.Node), orUnlimited(f.Rate)))
		}
	}
	return cuts
}

func minCut(network rank.Hyperarcs, source, receiver int) float64 {
	independent, isIndependent := network.(rank.Network)
	if isIndependent && network.Nodes() <= maxSearchedNodes {
		return independent.MinCut(source, receiver) // This way is quicker for few nodes.
	}
	return rank.MinCut(network, source, receiver).Capacity
}

// Network is one flow's hyperarcs at some settings. They hold until the problem is used again.
func (p *Problem) Network(settings []Setting, flow int) rank.Hyperarcs {
	return p.network(settings, flow, 0)
}

// guidedNetwork gives each link that is down a negligible delivery that grows with its
// SINR, which leads a search across the settings at which nothing arrives.
func (p *Problem) guidedNetwork(settings []Setting, flow int) rank.Hyperarcs {
	return p.network(settings, flow, negligible)
}

// network gives a link at least the guidance for its delivery once its SINR is 10, and less below that.
func (p *Problem) network(settings []Setting, flow int, guidance float64) rank.Hyperarcs {
	const fullSINR = 10
	e := p.experiment
	f := &e.Flows[flow]
	for i, s := range settings {
		p.radios[i].Power = s.Power
	}
	p.truth.Delivery(p.delivery, p.radios, f)
	for from, ratios := range p.truth.Ratios {
		mayRelay := coded.MayRelay(f, from)
		for to, sinr := range ratios {
			if !mayRelay || !spec.MayUse(e.Links, from, to) {
				p.delivery[from][to] = 0
				continue
			}
			least := guidance * min(1, sinr*sinr/(fullSINR*fullSINR))
			p.delivery[from][to] = max(p.delivery[from][to], least)
		}
	}
	if e.Medium.Contended() {
		return p.contendedNetwork(settings, f)
	}
	network := rank.Network{Delivery: p.delivery}
	for i, s := range settings {
		network.Sent = append(network.Sent, sendingRate(e.Flows, flow, e.Nodes[i].Radio.BitRate(), s.Backoff))
	}
	return network
}

// contendedNetwork takes every radio to have a frame waiting at all times, and shares what it
// sends equally among the flows. For the wifi medium that is only a rough guide.
func (p *Problem) contendedNetwork(settings []Setting, f *spec.Flow) rank.Hyperarcs {
	e := p.experiment
	contention := rank.Contention{Neighbours: p.truth.Neighbours(p.radios), Delivery: p.delivery}
	for i, s := range settings {
		attempts := 1 / s.Backoff.Seconds()
		if p.radios[i].Off || !coded.MayRelay(f, i) {
			attempts = 0
		}
		frameTime := e.Medium.PacketTime
		if e.Medium.Model == spec.WiFi {
			frameTime = mac.BroadcastTime(f.FrameSize(), e.Nodes[i].Radio.BitRate(), 0)
		}
		contention.Attempts = append(contention.Attempts, attempts)
		contention.Lasts = append(contention.Lasts, frameTime.Seconds())
	}
	network := rank.NewCSMA(contention)
	for i := range settings {
		share := 1 / float64(len(e.Flows))
		if limit := f.Options.SendLimit(); limit > 0 {
			share = min(share, limit/network.Sent(i))
		}
		network.Scale(i, share)
	}
	return network
}

// sendingRate is how many of one flow's frames a radio sends while it serves the flows in turn,
// each up to its send_rate.
func sendingRate(flows []spec.Flow, flow int, rate radio.BitRate, backoff time.Duration) float64 {
	// A flow whose limit is below the common pace leaves the others more time. That raises
	// the pace, which may then pass another flow's limit.
	pace := 0.0
	for range flows {
		freeTime := 1.0
		roundTime := 0.0
		for i := range flows {
			frameTime := mac.BroadcastTime(flows[i].FrameSize(), rate, backoff).Seconds()
			if limit := flows[i].Options.SendLimit(); limit > 0 && limit <= pace {
				freeTime -= limit * frameTime
			} else {
				roundTime += frameTime
			}
		}
		if roundTime > 0 {
			pace = freeTime / roundTime
		}
	}
	return min(pace, orUnlimited(flows[flow].Options.SendLimit()))
}

// ceiling is what a flow's source could send with the channel to itself.
func (p *Problem) ceiling(flow int) float64 {
	e := p.experiment
	f := &e.Flows[flow]
	most := sendingRate(e.Flows, flow, e.Nodes[f.Source].Radio.BitRate(), p.backoffRanges[f.Source].Min)
	return min(most, orUnlimited(f.Rate))
}
