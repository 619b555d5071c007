package optimum

import (
	"fmt"
	"math"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/rank"
)

// addCoded predicts flows that take turns by the turn-taking optimum, and others by their min cuts.
func (plan *Plan) addCoded(e *spec.Experiment) error {
	p := New(e)
	if takesTurns(e) {
		turns, err := SolveTurns(e)
		if err != nil {
			return err
		}
		plan.addTurns(e, turns)
		if p == nil || spec.TakeTurns(e.Flows) {
			return plan.predictTurns(e, turns)
		}
	}
	if p == nil {
		return fmt.Errorf("%d nodes are too many: the model takes %d in the sinr medium, %d in csma, and %d in the others",
			len(e.Nodes), maxSINRNodes, rank.MaxContending, spec.MaxMeasuredNodes)
	}
	plan.addCuts(p)
	return nil
}

// addCuts gives the min cuts at the file's settings, and at better ones if there is a choice.
func (plan *Plan) addCuts(p *Problem) {
	e := p.experiment
	if e.Medium.Model == spec.WiFi {
		plan.note("the prediction for relays: all leaves out collisions, so a run will deliver less")
	}
	if ignoresFreeRates(e) {
		plan.note("the min cuts are at the file's bit rates, so a run with adjust: rate may deliver more")
	}
	plan.predictCuts(p)
	if len(p.box().Free()) == 0 {
		plan.addFlowBased(p, p.Start)
		return
	}

	atLimit := p.Cuts(p.Highest)
	for _, r := range plan.receivers(e) {
		r.AtLimit = new(toThousandths(r.rateIn(atLimit)))
	}
	if !p.searchable() {
		plan.note("better settings are searched for only up to %d nodes", maxSearchedNodes)
		return
	}
	best, rates := p.Best()
	for _, r := range plan.receivers(e) {
		r.Best = new(toThousandths(r.rateIn(rates)))
		r.BestTime = secondsFor(r.filePackets, r.rateIn(rates))
	}
	plan.addSettings(p, best)
	plan.addFlowBased(p, best)
}

func (plan *Plan) predictCuts(p *Problem) {
	e := p.experiment
	start := Settings(p, p.Start)
	for _, r := range plan.receivers(e) {
		f := &e.Flows[r.flow]
		cut := rank.MinCut(p.Network(start, r.flow), f.Source, f.Receivers[r.index].Node)
		r.Predicted = toThousandths(min(cut.Capacity, orUnlimited(f.Rate)))
		for _, node := range cut.Inside {
			r.Cut = append(r.Cut, e.Nodes[node].Name)
		}
	}
	// The source keeps a window of generations open, and so goes at its slowest receiver's pace.
	for _, flow := range plan.Flows {
		pace := math.Inf(1)
		for _, r := range flow.Receivers {
			pace = min(pace, r.Predicted)
		}
		for _, r := range flow.Receivers {
			r.Time = secondsFor(flow.Packets, pace)
		}
	}
}

// addSettings gives each node those of its settings at a point that were free.
func (plan *Plan) addSettings(p *Problem, point []int) {
	plan.Nodes = map[string]NodePlan{}
	for i, s := range Settings(p, point) {
		var node NodePlan
		if p.Lowest[i] < p.Highest[i] {
			node.Power = new(float64(s.Power))
		}
		if p.backoffSteps(i) > 0 {
			node.Backoff = s.Backoff.Seconds()
		}
		plan.Nodes[p.experiment.Nodes[i].Name] = node
	}
}

func (plan *Plan) addFlowBased(p *Problem, point []int) {
	if len(p.experiment.Nodes) > maxFlowProgramNodes {
		return
	}
	for i, f := range p.experiment.Flows {
		reached := p.withoutUnreached(point, i)
		rate, err := flowProgramRate(p.Network(Settings(p, point), i), reached)
		if err != nil {
			plan.note("could not %v", err)
			continue
		}
		plan.Flows[f.Name].FlowBased = new(toTenths(rate))
	}
}
