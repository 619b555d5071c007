package optimum

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/internal/channel"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/lattice"
	"github.com/airloop/airloop/internal/mac"
	"github.com/airloop/airloop/internal/rank"
	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/internal/wire"
	"github.com/airloop/airloop/radio"
)

// MaxNodes is the largest network for which an optimum is sought.
const MaxNodes = 12

const (
	restarts = 10
	tries    = 2500
	// unreachable is a min cut, in packets a second, too small to keep a stream waiting.
	unreachable = 0.5
)

// A Problem is the choice of powers for an experiment's coded flows.
type Problem struct {
	experiment *spec.Experiment
	truth      *emulator.Truth
	settings   []emulator.Setting
	delivery   [][]float64
	sent       [][]float64 // by flow and node
	// Start, Lowest and Highest are each node's powers in dBm.
	Start, Lowest, Highest []int
}

// New returns nil if the experiment has no optimum that this package can find.
func New(e *spec.Experiment) *Problem {
	finite := func(f spec.Flow) bool { return f.Packets > 0 }
	if e.RealOnly != nil || e.Medium.Model == spec.WiFi || e.Medium.Model == "" || len(e.Nodes) > MaxNodes || slices.ContainsFunc(e.Flows, finite) {
		return nil
	}
	p := &Problem{experiment: e, truth: emulator.NewTruth(e), settings: emulator.StartingSettings(e), delivery: channel.Square(len(e.Nodes))}
	limits := emulator.PowerLimits(e)
	for i, node := range e.Nodes {
		start := p.settings[i].Power
		usable, some := cmp.Or(node.Radio.PowerRange, &limits).Within(limits)
		// Without a range or an allocator, the file means the powers to stay.
		if !some || e.Medium.Model == spec.Table || node.Radio.PowerRange == nil && !e.Allocator.AdjustPower {
			usable = radio.PowerRange{Min: start, Max: start}
		}
		p.Start, p.Lowest, p.Highest = append(p.Start, int(start)), append(p.Lowest, int(usable.Min)), append(p.Highest, int(usable.Max))
	}
	p.sent = make([][]float64, len(e.Flows))
	for _, node := range e.Nodes {
		for flow, rate := range sendingRates(e.Flows, node.Radio) {
			p.sent[flow] = append(p.sent[flow], rate)
		}
	}
	return p
}

// sendingRates shares a radio among flows that take turns, each up to its send_rate.
func sendingRates(flows []spec.Flow, r spec.Radio) []float64 {
	backoff := cmp.Or(r.Backoff, mac.MeanBackoff(cmp.Or(r.Window, mac.DefaultWindow), mac.Slot))
	rates := make([]float64, len(flows))
	low, high := 0.0, 1e5
	for range 50 {
		turns, busy := (low+high)/2, 0.0
		for i, f := range flows {
			rates[i] = min(turns, cmp.Or(f.SendRate, turns))
			busy += rates[i] * mac.BroadcastTime(wire.HeaderSize+f.BodySize(), cmp.Or(r.Rate, mac.DefaultRate), backoff).Seconds()
		}
		if busy > 1 {
			high = turns
		} else {
			low = turns
		}
	}
	return rates
}

// Cuts returns the min cut to each receiver of each flow, in packets a second.
func (p *Problem) Cuts(powers []int) [][]float64 { return p.cuts(powers, 0) }

// cuts gives each link that is down a trace of delivery that grows with its SINR,
// which leads a search across settings at which nothing arrives.
func (p *Problem) cuts(powers []int, trace float64) [][]float64 {
	for i, power := range powers {
		p.settings[i].Power = radio.Power(power)
	}
	cuts := make([][]float64, len(p.experiment.Flows))
	for i, f := range p.experiment.Flows {
		p.truth.Delivery(p.delivery, p.settings, f.PacketSize)
		for from, row := range p.truth.Ratios {
			for to, ratio := range row {
				if p.delivery[from][to] = max(p.delivery[from][to], trace*min(1, ratio*ratio/100)); !spec.MayUse(p.experiment.Links, from, to) {
					p.delivery[from][to] = 0
				}
			}
		}
		network := rank.Network{Sent: p.sent[i], Delivery: p.delivery}
		for _, receiver := range f.Receivers {
			cuts[i] = append(cuts[i], min(network.MinCut(f.Source, receiver.Node), p.ceiling(i)))
		}
	}
	return cuts
}

func (p *Problem) ceiling(flow int) float64 {
	f := p.experiment.Flows[flow]
	return min(p.sent[flow][f.Source], cmp.Or(f.Rate, math.Inf(1)))
}

// Rates is the best found for each receiver of each flow, and is always the same.
// A multicast goes at the pace of its worst receiver, so all get that one's min
// cut, save those that cannot be reached at all.
func (p *Problem) Rates() [][]float64 {
	counted := p.receivers(true)
	cuts, dropped := p.Cuts(p.best(counted)), false
	for flow, rates := range cuts {
		for i, rate := range rates {
			if rate < unreachable && !p.reachable(flow, i) {
				counted[flow][i], dropped = false, true
			}
		}
	}
	if dropped {
		cuts = p.Cuts(p.best(counted))
	}
	for flow, rates := range cuts {
		least := least(rates, counted[flow])
		for i := range rates {
			if rates[i] = 0; counted[flow][i] {
				rates[i] = least
			}
		}
	}
	return cuts
}

// receivers marks each receiver of each flow alike.
func (p *Problem) receivers(mark bool) (marks [][]bool) {
	for _, f := range p.experiment.Flows {
		marks = append(marks, slices.Repeat([]bool{mark}, len(f.Receivers)))
	}
	return marks
}

// reachable searches on behalf of one receiver alone.
func (p *Problem) reachable(flow, receiver int) bool {
	alone := p.receivers(false)
	alone[flow][receiver] = true
	return p.Cuts(p.best(alone))[flow][receiver] >= unreachable
}

func least(rates []float64, counted []bool) float64 {
	least := math.Inf(1)
	for i, rate := range rates {
		if counted[i] {
			least = min(least, rate)
		}
	}
	return least
}

// best searches for the powers that give the worst receiver the largest share of
// its flow's ceiling.
func (p *Problem) best(counted [][]bool) []int {
	const trace = 1e-3
	search := lattice.Search{
		Box: lattice.Box{Low: p.Lowest, High: p.Highest}, Tries: tries, Heat: 0.5, Enough: new(math.Log(0.9999)),
		Value: func(powers []int) float64 {
			worst := 1.0
			for flow, cuts := range p.cuts(powers, trace) {
				worst = min(worst, least(cuts, counted[flow])/p.ceiling(flow))
			}
			return math.Log(max(worst, 1e-30))
		},
	}
	random := rand.New(rand.NewPCG(1, 1))
	best, height := search.From(p.Start, random)
	for i := 1; i < restarts && height < *search.Enough && len(search.Free()) > 0; i++ {
		if powers, h := search.From(search.Random(random), random); h > height {
			best, height = powers, h
		}
	}
	return best
}
