package optimum

import (
	"cmp"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/turntaking"
)

// A SenderPlan is one node's turn at one bit rate, in the turn-taking optimum.
type SenderPlan struct {
	Node     string  `json:"node"`
	Rate     int64   `json:"rate_bps"`
	AirShare float64 `json:"air_share"`
}

// airShare is 0 for a sender whose turn is too short to list.
func (f FlowTurns) airShare(sender turntaking.Sender) float64 {
	return toThousandths(f.Shared * sender.Airtime())
}

// addTurns gives the turn-taking optimum, with what the allocator may adjust.
func (plan *Plan) addTurns(e *spec.Experiment, turns *Turns) {
	rates := turns.sharedRates(e)
	for _, r := range plan.receivers(e) {
		r.TurnTaking = new(toTenths(r.rateIn(rates)))
	}
	for i, found := range turns.Flows {
		flow := plan.Flows[e.Flows[i].Name]
		flow.OptimumKind = turns.kind()
		flow.SourceAlone = new(toTenths(found.Alone))
		flow.SourceAloneRate = int64(found.AloneRate)
		for _, sender := range found.Senders {
			if share := found.airShare(sender); share > 0 {
				turn := SenderPlan{Node: e.Nodes[sender.Node].Name, Rate: int64(sender.Rate), AirShare: share}
				flow.Senders = append(flow.Senders, turn)
			}
		}
	}
}

// predictTurns has the turn-taking optimum stand for the prediction too: at the file's
// settings, and at the best that the allocator may choose.
func (plan *Plan) predictTurns(e *spec.Experiment, best *Turns) error {
	if !e.Allocator.AdjustPower && !e.Allocator.AdjustBackoff && !e.Allocator.AdjustRate {
		plan.setPredicted(e, best.sharedRates(e))
		return nil
	}
	unadjusted := *e
	unadjusted.Allocator = spec.Allocator{}
	atStart, err := SolveTurns(&unadjusted)
	if err != nil {
		return err
	}
	plan.setPredicted(e, atStart.sharedRates(e))
	rates := best.sharedRates(e)
	for _, r := range plan.receivers(e) {
		r.Best = new(toTenths(r.rateIn(rates)))
		r.BestTime = secondsFor(r.filePackets, r.rateIn(rates))
	}
	plan.addTurnSettings(e, best)
	return nil
}

func (plan *Plan) setPredicted(e *spec.Experiment, rates [][]float64) {
	for _, r := range plan.receivers(e) {
		r.Predicted = toTenths(r.rateIn(rates))
		r.Time = secondsFor(r.filePackets, r.rateIn(rates))
	}
}

// addTurnSettings gives each sender its settings, with the bit rate at which it sends the most.
func (plan *Plan) addTurnSettings(e *spec.Experiment, best *Turns) {
	p := newTurnsProblem(e)
	var senders []turntaking.Sender
	for _, flow := range best.Flows {
		for _, sender := range flow.Senders {
			if flow.airShare(sender) > 0 {
				senders = append(senders, sender)
			}
		}
	}
	// Of a node's several turns, the one with the most frames comes last and so replaces the others.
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
