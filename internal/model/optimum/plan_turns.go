package optimum

import (
	"cmp"
	"slices"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/turntaking"
)

// A SenderPlan is one node's turn at one bit rate, in the turn-taking optimum.
type SenderPlan struct {
	Node     string  `json:"node"`
	Rate     int64   `json:"rate_bps"`
	AirShare float64 `json:"air_share"`
}

func (t *Turns) kind() results.OptimumKind {
	if t.Exact {
		return results.TurnTaking
	}
	return results.TurnTakingFound
}

// addTurns gives the turn-taking optimum, with what the allocator may adjust.
func (plan *Plan) addTurns(e *spec.Experiment) (*Turns, error) {
	turns, err := SolveTurns(e)
	if err != nil {
		return nil, err
	}
	best := turns.rates(e, func(f FlowTurns) float64 { return f.Shared })
	plan.each(e, func(flow, i int, r *ReceiverPlan, _ float64) { r.TurnTaking = new(rounded(best[flow][i])) })
	for i, f := range e.Flows {
		flow, found := plan.Flows[f.Name], turns.Flows[i]
		flow.OptimumKind = turns.kind()
		flow.SourceAlone = new(rounded(found.Alone))
		flow.SourceAloneRate = int64(found.AloneRate)
		for _, sender := range found.Senders {
			if share := fine(found.Shared * sender.Airtime()); share > 0 {
				flow.Senders = append(flow.Senders, SenderPlan{Node: e.Nodes[sender.Node].Name, Rate: int64(sender.Rate), AirShare: share})
			}
		}
	}
	return turns, nil
}

// predictTurns has the turn-taking optimum stand for the prediction too: at the file's
// settings, and at the best that the allocator may choose.
func (plan *Plan) predictTurns(e *spec.Experiment, best *Turns) error {
	shared := func(f FlowTurns) float64 { return f.Shared }
	atStart := best
	a := e.Allocator
	adjusts := a.AdjustPower || a.AdjustBackoff || a.AdjustRate
	if adjusts {
		fixed := *e
		fixed.Allocator = spec.Allocator{}
		var err error
		if atStart, err = SolveTurns(&fixed); err != nil {
			return err
		}
	}
	predicted, found := atStart.rates(e, shared), best.rates(e, shared)
	plan.each(e, func(flow, i int, r *ReceiverPlan, packets float64) {
		r.Predicted = rounded(predicted[flow][i])
		r.Time = secondsFor(packets, predicted[flow][i])
		if adjusts {
			r.Best = new(rounded(found[flow][i]))
			r.BestTime = secondsFor(packets, found[flow][i])
		}
	})
	if adjusts {
		plan.addTurnSettings(e, best)
	}
	return nil
}

// addTurnSettings gives each sender its settings, with the bit rate at which it sends the most.
func (plan *Plan) addTurnSettings(e *spec.Experiment, best *Turns) {
	p := newTurnsProblem(e)
	var senders []turntaking.Sender
	for _, flow := range best.Flows {
		for _, sender := range flow.Senders {
			if fine(flow.Shared*sender.Airtime()) > 0 {
				senders = append(senders, sender)
			}
		}
	}
	slices.SortStableFunc(senders, func(a, b turntaking.Sender) int { return cmp.Compare(a.Frames, b.Frames) })
	plan.Nodes = map[string]NodePlan{}
	for _, sender := range senders {
		var node NodePlan
		if e.Allocator.AdjustPower {
			node.Power = new(float64(p.settings[sender.Node].Power))
		}
		if e.Allocator.AdjustBackoff {
			node.Backoff = p.backoffs[sender.Node].Seconds()
		}
		if e.Allocator.AdjustRate {
			node.Rate = int64(sender.Rate)
		}
		plan.Nodes[e.Nodes[sender.Node].Name] = node
	}
}
