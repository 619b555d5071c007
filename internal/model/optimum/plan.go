package optimum

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/rank"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/multirate"
)

// A Plan is what the model alone says of an experiment, as it stands at measure_from.
type Plan struct {
	Version int                  `json:"version"`
	Name    string               `json:"name"`
	Flows   map[string]*FlowPlan `json:"flows"`
	// Nodes are the best settings found, if there was a choice.
	Nodes map[string]NodePlan `json:"nodes,omitempty"`
	Notes []string            `json:"notes,omitempty"`
}

// A FlowPlan is for a file of some packets.
type FlowPlan struct {
	Packets   float64                  `json:"file_packets"`
	Receivers map[string]*ReceiverPlan `json:"receivers"`
	// FlowBased is the baseline without overhearing, at the best settings.
	FlowBased *float64 `json:"flow_based_pps,omitempty"`

	// In the wifi medium: the senders of the turn-taking optimum, and what the source's plain broadcasts would deliver.
	OptimumKind     results.OptimumKind `json:"optimum_kind,omitempty"`
	Senders         []SenderPlan        `json:"senders,omitempty"`
	SourceAlone     *float64            `json:"source_alone_pps,omitempty"`
	SourceAloneRate int64               `json:"source_alone_rate_bps,omitempty"`
}

// A ReceiverPlan gives rates in packets a second, and the file's time at each.
type ReceiverPlan struct {
	Predicted  float64  `json:"throughput_pps"`
	Time       float64  `json:"deliver_s,omitempty"`
	Cut        []string `json:"limiting_cut,omitempty"` // the nodes on the receiver's side
	AtLimit    *float64 `json:"at_limit_pps,omitempty"` // with everyone loudest and quickest
	Best       *float64 `json:"best_found_pps,omitempty"`
	BestTime   float64  `json:"best_found_deliver_s,omitempty"`
	TurnTaking *float64 `json:"turn_taking_pps,omitempty"`
}

// A NodePlan holds the settings that are free.
type NodePlan struct {
	Power   *float64 `json:"power_dbm,omitempty"`
	Backoff float64  `json:"backoff_s,omitempty"`
	Rate    int64    `json:"rate_bps,omitempty"`
}

// usualFile is Su's, in packets.
const usualFile = 2000

// NewPlan takes the size of a file in bytes, or 0 for each flow's own.
func NewPlan(whole *spec.Experiment, fileSize int64) (*Plan, error) {
	e := whole.Snapshot(whole.MeasureFrom)
	plan := &Plan{Version: 1, Name: e.Name, Flows: map[string]*FlowPlan{}, Notes: Shortfalls(whole, true)}
	for _, f := range e.Flows {
		packets := cmp.Or(math.Ceil(float64(fileSize)/float64(f.PacketSize)), float64(f.Packets), usualFile)
		plan.Flows[f.Name] = &FlowPlan{Packets: packets, Receivers: map[string]*ReceiverPlan{}}
		for _, r := range f.Receivers {
			plan.Flows[f.Name].Receivers[e.Nodes[r.Node].Name] = new(ReceiverPlan)
		}
	}
	if len(whole.Changes()) > 1 {
		plan.Notes = append(plan.Notes, fmt.Sprintf("this is the experiment as it stands at measure_from, %v", e.MeasureFrom))
	}
	switch {
	case len(e.Flows) == 0:
		return nil, errors.New("no flow is running at measure_from")
	case allOf(e, multirate.Descriptor.Transport) || allPriced(e):
		if fileSize > 0 {
			return nil, errors.New("--size is for coded flows: these are streams, with no end")
		}
		solver, most := trees, maxVariables
		if market.PricingOf(e.Sections) != nil && allPriced(e) {
			solver, most = priced, maxPricedVariables
			plan.Notes = append(plan.Notes, fmt.Sprintf("links are filled to pricing.target_utilization, %g", market.PricingOf(e.Sections).Target))
		}
		rates := solver(e)
		if rates == nil {
			return nil, fmt.Errorf("the problem is too large: it has more than %d rates to find, on the flows' hops", most)
		}
		plan.each(e, func(flow, i int, r *ReceiverPlan, _ float64) { r.Predicted = fine(rates[flow][i]) })
		return plan, nil
	case !allOf(e, coded.Descriptor.Transport):
		return nil, errors.New("there is a model only for flows that are all coded, all multirate or all priced, without udp_in")
	}
	p := New(e)
	if takesTurns(e) {
		turns, err := plan.addTurns(e)
		if err != nil {
			return nil, err
		}
		if p == nil || spec.TakeTurns(e.Flows) {
			return plan, plan.predictTurns(e, turns)
		}
	}
	if p == nil {
		return nil, fmt.Errorf("%d nodes are too many: the model takes %d in the sinr medium, %d in csma, and %d in the others", len(e.Nodes), maxModelled, rank.MaxContending, spec.MaxMeasuredNodes)
	}
	plan.addCoded(p)
	return plan, nil
}

// secondsFor is how long some packets take at a rate, or 0 if they never arrive.
func secondsFor(packets, rate float64) float64 {
	if rate < unreachable {
		return 0
	}
	return fine(packets / rate)
}

func fine(rate float64) float64 { return math.Round(1000*rate) / 1000 }

func (plan *Plan) each(e *spec.Experiment, visit func(flow, receiver int, r *ReceiverPlan, packets float64)) {
	for i, f := range e.Flows {
		for j, r := range f.Receivers {
			visit(i, j, plan.Flows[f.Name].Receivers[e.Nodes[r.Node].Name], plan.Flows[f.Name].Packets)
		}
	}
}

func (plan *Plan) addCoded(p *Problem) {
	e, start := p.experiment, Settings(p, p.Start)
	if e.Medium.Model == spec.WiFi {
		plan.Notes = append(plan.Notes, "the prediction for relays: all leaves out collisions, so a run will deliver less")
	}
	if ignoresFreeRates(e) {
		plan.Notes = append(plan.Notes, "the min cuts are at the file's bit rates, so a run with adjust: rate may deliver more")
	}
	plan.each(e, func(flow, i int, r *ReceiverPlan, _ float64) {
		f := e.Flows[flow]
		cut := rank.MinCut(p.Network(start, flow), f.Source, f.Receivers[i].Node)
		r.Predicted = fine(min(cut.Capacity, cmp.Or(f.Rate, cut.Capacity)))
		for _, node := range cut.Inside {
			r.Cut = append(r.Cut, e.Nodes[node].Name)
		}
	})
	for _, flow := range plan.Flows {
		// The source keeps a window of generations open, and so goes at its slowest receiver's pace.
		pace := math.Inf(1)
		for _, r := range flow.Receivers {
			pace = min(pace, r.Predicted)
		}
		for _, r := range flow.Receivers {
			r.Time = secondsFor(flow.Packets, pace)
		}
	}
	best := p.Start
	if !slices.Equal(p.Lowest, p.Highest) {
		atLimit := p.Cuts(p.Highest)
		plan.each(e, func(flow, i int, r *ReceiverPlan, _ float64) { r.AtLimit = new(fine(atLimit[flow][i])) })
		if !p.searchable() {
			plan.Notes = append(plan.Notes, fmt.Sprintf("better settings are searched for only up to %d nodes", maxNodes))
			return
		}
		var rates [][]float64
		best, rates = p.Best()
		plan.each(e, func(flow, i int, r *ReceiverPlan, packets float64) {
			r.Best, r.BestTime = new(fine(rates[flow][i])), secondsFor(packets, rates[flow][i])
		})
		plan.addSettings(p, best)
	}
	for i := 0; i < len(e.Flows) && len(e.Nodes) <= maxFlowNodes; i++ {
		rate, err := flowProgramRate(p.Network(Settings(p, best), i), p.reached(best, i))
		if err != nil {
			plan.Notes = append(plan.Notes, fmt.Sprintf("could not %v", err))
			continue
		}
		plan.Flows[e.Flows[i].Name].FlowBased = new(rounded(rate))
	}
}

func (plan *Plan) addSettings(p *Problem, point []int) {
	plan.Nodes = map[string]NodePlan{}
	for i, s := range Settings(p, point) {
		var node NodePlan
		if p.Lowest[i] < p.Highest[i] {
			node.Power = new(float64(s.Power))
		}
		if p.ranges[i].Min < p.ranges[i].Max {
			node.Backoff = s.Backoff.Seconds()
		}
		plan.Nodes[p.experiment.Nodes[i].Name] = node
	}
}

// WriteRanks writes, as CSV, each receiver's rank over the first seconds of a file,
// by the rank equations.
func WriteRanks(to io.Writer, whole *spec.Experiment, plan *Plan, over time.Duration) error {
	const rows = 50
	e := whole.Snapshot(whole.MeasureFrom)
	p := New(e)
	if p == nil || !allOf(e, coded.Descriptor.Transport) {
		return errors.New("only coded flows have ranks")
	}
	text := []byte("time_s,flow,node,rank\n")
	for i, f := range e.Flows {
		equations, err := rank.NewEquations(p.Network(Settings(p, p.Start), i), f.Source, plan.Flows[f.Name].Packets)
		if err != nil {
			return err
		}
		for row := 1; row <= rows; row++ {
			equations.Advance(over.Seconds() / rows)
			for _, r := range f.Receivers {
				text = fmt.Appendf(text, "%.6g,%s,%s,%.2f\n", over.Seconds()*float64(row)/rows, f.Name, e.Nodes[r.Node].Name, equations.Rank(r.Node))
			}
		}
	}
	_, err := to.Write(text)
	return err
}
