package optimum

import (
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/turntaking"
	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// Turns is the turn-taking optimum of coded flows in the wifi medium.
type Turns struct {
	Flows []FlowTurns
	// Exact is false if the network is so large that this is the best that a search found.
	Exact bool
}

// FlowTurns is one flow's part of it.
type FlowTurns struct {
	turntaking.Plan
	// Shared is its packets a second beside the other flows.
	Shared float64
	// Alone is what its worst receiver would get from plain broadcasts of the source, at AloneRate.
	Alone     float64
	AloneRate radio.BitRate
}

// A turnsProblem is an experiment's radios at the best settings that they may have.
// While they take turns, that is the most power and the shortest backoff.
type turnsProblem struct {
	experiment *spec.Experiment
	truth      *emulator.Truth
	settings   []emulator.Setting
	backoffs   []time.Duration
}

// takesTurns reports whether the turn-taking optimum is the one for an experiment.
func takesTurns(e *spec.Experiment) bool {
	isModelled := e.RealOnly == nil && len(e.Nodes) <= spec.MaxMeasuredNodes
	return isModelled && e.Medium.Model == spec.WiFi && allUse(e, &coded.Descriptor)
}

// SolveTurns takes an experiment whose flows are all coded, in the wifi medium.
func SolveTurns(e *spec.Experiment) (*Turns, error) {
	p := newTurnsProblem(e)
	turns := &Turns{Exact: true}
	for i := range e.Flows {
		f := &e.Flows[i]
		plan, exact, err := turntaking.Best(p.multicast(f))
		if err != nil {
			return nil, err
		}
		flow := FlowTurns{Plan: plan}
		limit := min(orUnlimited(f.Options.SendLimit()), orUnlimited(f.Rate))
		flow.Alone, flow.AloneRate = p.sourceAlone(f, plan.Reached, limit)
		turns.Flows = append(turns.Flows, flow)
		turns.Exact = turns.Exact && exact
	}
	for _, group := range p.contendingGroups(turns.Flows) {
		p.shareAir(turns.Flows, group)
	}
	return turns, nil
}

func newTurnsProblem(e *spec.Experiment) *turnsProblem {
	p := &turnsProblem{experiment: e, truth: emulator.NewTruth(e), settings: emulator.StartingSettings(e)}
	for i, node := range e.Nodes {
		usable, hasAny := usablePowers(e, node.Radio)
		if hasAny && e.Allocator.AdjustPower {
			p.settings[i].Power = usable.Max
		}
		backoff := node.Radio.MeanBackoff()
		if e.Allocator.AdjustBackoff {
			backoff = node.Radio.Backoffs().Min
		}
		p.backoffs = append(p.backoffs, backoff)
	}
	return p
}

// options are a node's ways to send frames of some length, one for each bit rate.
func (p *turnsProblem) options(node int, rates []radio.BitRate, bytes int) []turntaking.Option {
	var options []turntaking.Option
	for i, delivery := range p.truth.Broadcasts(p.settings, node, rates, bytes) {
		options = append(options, turntaking.Option{
			Node:      node,
			Rate:      rates[i],
			FrameTime: mac.BroadcastTime(bytes, rates[i], p.backoffs[node]),
			Delivery:  delivery,
		})
	}
	return options
}

// multicast has the options of the nodes that may relay a flow, on the links that it may use.
func (p *turnsProblem) multicast(f *spec.Flow) turntaking.Multicast {
	e := p.experiment
	m := turntaking.Multicast{Nodes: len(e.Nodes), Source: f.Source, SendRate: f.Options.SendLimit()}
	for _, receiver := range f.Receivers {
		m.Receivers = append(m.Receivers, receiver.Node)
	}
	for i, node := range e.Nodes {
		rates := []radio.BitRate{node.Radio.BitRate()}
		if e.Allocator.AdjustRate {
			rates = mac.Rates
		}
		if coded.MayRelay(f, i) {
			m.Options = append(m.Options, p.options(i, rates, f.FrameSize())...)
		}
	}
	for _, option := range m.Options {
		for to := range option.Delivery {
			if !spec.MayUse(e.Links, option.Node, to) {
				option.Delivery[to] = 0
			}
		}
	}
	return m
}

// sourceAlone finds the bit rate at which the source's plain broadcasts, up to a limit in frames
// a second, serve the worst of some receivers best. Both results are 0 if none reaches them all.
func (p *turnsProblem) sourceAlone(f *spec.Flow, receivers []int, limit float64) (best float64, rate radio.BitRate) {
	if len(receivers) == 0 {
		return 0, 0
	}
	for _, option := range p.options(f.Source, mac.Rates, protocol.HeaderSize+f.PacketSize) {
		worstDelivery := 1.0
		for _, receiver := range receivers {
			worstDelivery = min(worstDelivery, option.Delivery[receiver])
		}
		delivered := worstDelivery * min(1/option.FrameTime.Seconds(), limit)
		if delivered > max(best, unreachable) {
			best = delivered
			rate = option.Rate
		}
	}
	return best, rate
}

// shareAir gives a group of flows that take turns with each other their max-min fair rates.
func (p *turnsProblem) shareAir(flows []FlowTurns, group []int) {
	var codedClaims, aloneClaims []turntaking.Claim
	for _, i := range group {
		f := &p.experiment.Flows[i]
		turns := flows[i]
		most := min(turns.Rate, orUnlimited(f.Rate))
		codedClaims = append(codedClaims, turntaking.Claim{Airtime: turns.Airtime(), Most: most})
		aloneClaims = append(aloneClaims, turntaking.Claim{Airtime: p.aloneAirtime(f, turns), Most: turns.Alone})
	}
	codedRates := turntaking.Share(codedClaims)
	aloneRates := turntaking.Share(aloneClaims)
	for place, i := range group {
		flows[i].Shared = codedRates[place]
		flows[i].Alone = aloneRates[place]
	}
}

// aloneAirtime is the seconds that the source alone needs for each packet at its worst receiver.
func (p *turnsProblem) aloneAirtime(f *spec.Flow, turns FlowTurns) float64 {
	if turns.Alone == 0 {
		return 0
	}
	unlimited, _ := p.sourceAlone(f, turns.Reached, math.Inf(1))
	return 1 / unlimited
}

// contendingGroups groups the flows that hear each other, directly or through other flows. Those
// on another channel or out of range need not take turns with them.
func (p *turnsProblem) contendingGroups(flows []FlowTurns) [][]int {
	indexes := make([]int, len(flows))
	for i := range indexes {
		indexes[i] = i
	}
	contend := func(a, b int) bool { return p.disturbs(flows[a], flows[b]) || p.disturbs(flows[b], flows[a]) }
	return air.Groups(indexes, contend)
}

// disturbs reports whether any node of the second flow is, or hears, a sender of the first.
func (p *turnsProblem) disturbs(first, second FlowTurns) bool {
	listeners := slices.Concat(second.Nodes(), second.Reached)
	for _, sender := range first.Nodes() {
		// The shortest frame at the lowest bit rate goes the furthest.
		delivery := p.truth.Broadcasts(p.settings, sender, mac.Rates[:1], protocol.MinProbeBytes)[0]
		if slices.ContainsFunc(listeners, func(node int) bool { return node == sender || delivery[node] > negligible }) {
			return true
		}
	}
	return false
}

func (t *Turns) kind() results.OptimumKind {
	if t.Exact {
		return results.TurnTaking
	}
	return results.TurnTakingFound
}

func (t *Turns) sharedRates(e *spec.Experiment) [][]float64 {
	return t.byReceiver(e, func(f FlowTurns) float64 { return f.Shared })
}

func (t *Turns) aloneRates(e *spec.Experiment) [][]float64 {
	return t.byReceiver(e, func(f FlowTurns) float64 { return f.Alone })
}

// byReceiver gives each receiver its flow's rate, or 0 if it cannot be reached.
func (t *Turns) byReceiver(e *spec.Experiment, rateOf func(FlowTurns) float64) [][]float64 {
	rates := make([][]float64, len(e.Flows))
	for flow, f := range e.Flows {
		rates[flow] = make([]float64, len(f.Receivers))
		for i, receiver := range f.Receivers {
			if slices.Contains(t.Flows[flow].Reached, receiver.Node) {
				rates[flow][i] = rateOf(t.Flows[flow])
			}
		}
	}
	return rates
}
