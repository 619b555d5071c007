package optimum

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/turntaking"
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
	return e.RealOnly == nil && e.Medium.Model == spec.WiFi && allOf(e, coded.Descriptor.Transport) && len(e.Nodes) <= spec.MaxMeasuredNodes
}

func newTurnsProblem(e *spec.Experiment) *turnsProblem {
	p := &turnsProblem{experiment: e, truth: emulator.NewTruth(e), settings: emulator.StartingSettings(e)}
	limits := emulator.PowerLimits(e)
	for i, node := range e.Nodes {
		usable, some := cmp.Or(node.Radio.PowerRange, &limits).Within(limits)
		if some && e.Allocator.AdjustPower {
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

// options are a node's ways to send frames of some length.
func (p *turnsProblem) options(node int, rates []radio.BitRate, frameBytes int) (options []turntaking.Option) {
	for i, delivery := range p.truth.Broadcasts(p.settings, node, rates, frameBytes) {
		options = append(options, turntaking.Option{
			Node:      node,
			Rate:      rates[i],
			FrameTime: mac.BroadcastTime(frameBytes, rates[i], p.backoffs[node]),
			Delivery:  delivery,
		})
	}
	return options
}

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
			m.Options = append(m.Options, p.options(i, rates, protocol.HeaderSize+f.BodySize())...)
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

// alone finds the bit rate at which the source's plain broadcasts serve the worst of some receivers best.
func (p *turnsProblem) alone(f *spec.Flow, receivers []int) (perSecond float64, rate radio.BitRate) {
	for _, option := range p.options(f.Source, mac.Rates, protocol.HeaderSize+f.PacketSize) {
		worst := 1.0
		for _, receiver := range receivers {
			worst = min(worst, option.Delivery[receiver])
		}
		most := min(1/option.FrameTime.Seconds(), orUnlimited(f.Options.SendLimit()), orUnlimited(f.Rate))
		if len(receivers) > 0 && worst*most > max(perSecond, unreachable) {
			perSecond = worst * most
			rate = option.Rate
		}
	}
	return perSecond, rate
}

func orUnlimited(perSecond float64) float64 { return cmp.Or(perSecond, math.Inf(1)) }

// SolveTurns takes an experiment whose flows are all coded, in the wifi medium.
func SolveTurns(e *spec.Experiment) (*Turns, error) {
	p := newTurnsProblem(e)
	turns := &Turns{Exact: true}
	for i := range e.Flows {
		plan, exact, err := turntaking.Best(p.multicast(&e.Flows[i]))
		if err != nil {
			return nil, err
		}
		flow := FlowTurns{Plan: plan}
		flow.Alone, flow.AloneRate = p.alone(&e.Flows[i], plan.Reached)
		turns.Flows = append(turns.Flows, flow)
		turns.Exact = turns.Exact && exact
	}
	for _, group := range p.rivals(turns.Flows) {
		p.share(turns.Flows, group)
	}
	return turns, nil
}

// share gives flows that take turns with each other their max-min fair rates.
func (p *turnsProblem) share(flows []FlowTurns, group []int) {
	var coded, plain []turntaking.Claim
	for _, i := range group {
		flow, offered := flows[i], orUnlimited(p.experiment.Flows[i].Rate)
		coded = append(coded, turntaking.Claim{Airtime: flow.Airtime(), Most: min(flow.Rate, offered)})
		plain = append(plain, turntaking.Claim{Airtime: p.aloneAirtime(i, flow), Most: flow.Alone})
	}
	codedRates, plainRates := turntaking.Share(coded), turntaking.Share(plain)
	for k, i := range group {
		flows[i].Shared = codedRates[k]
		flows[i].Alone = plainRates[k]
	}
}

// aloneAirtime is the seconds that the source alone needs for each packet at its worst receiver.
func (p *turnsProblem) aloneAirtime(index int, flow FlowTurns) float64 {
	if flow.Alone == 0 {
		return 0
	}
	unlimited := p.experiment.Flows[index]
	unlimited.Rate = 0
	options := *coded.OptionsOf(&unlimited)
	options.SendRate = 0
	unlimited.Options = &options
	perSecond, _ := p.alone(&unlimited, flow.Reached)
	return 1 / perSecond
}

// rivals groups the flows that hear each other, directly or through other flows. Those
// on another channel or out of earshot need not take turns with them.
func (p *turnsProblem) rivals(flows []FlowTurns) (groups [][]int) {
	disturbs := func(a, b FlowTurns) bool {
		listeners := slices.Concat(b.Nodes(), b.Reached)
		for _, sender := range a.Nodes() {
			heard := p.truth.Broadcasts(p.settings, sender, mac.Rates[:1], protocol.MinProbeBytes)[0]
			if slices.ContainsFunc(listeners, func(node int) bool { return node == sender || heard[node] > trace }) {
				return true
			}
		}
		return false
	}
	for i, flow := range flows {
		merged := []int{i}
		groups = slices.DeleteFunc(groups, func(group []int) bool {
			meets := slices.ContainsFunc(group, func(k int) bool { return disturbs(flow, flows[k]) || disturbs(flows[k], flow) })
			if meets {
				merged = append(merged, group...)
			}
			return meets
		})
		groups = append(groups, merged)
	}
	return groups
}

// rates gives each receiver of each flow one of the flow's figures, or 0 if it cannot be reached.
func (t *Turns) rates(e *spec.Experiment, of func(FlowTurns) float64) [][]float64 {
	rates := make([][]float64, len(e.Flows))
	for i, f := range e.Flows {
		rates[i] = make([]float64, len(f.Receivers))
		for k, receiver := range f.Receivers {
			if slices.Contains(t.Flows[i].Reached, receiver.Node) {
				rates[i][k] = of(t.Flows[i])
			}
		}
	}
	return rates
}
