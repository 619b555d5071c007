package optimum

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/internal/transport/market"
)

// A Plan is what the model alone says of an experiment, as it stands at measure_from.
type Plan struct {
	Version int                  `json:"version"`
	Name    string               `json:"name"`
	Flows   map[string]*FlowPlan `json:"flows"`
	// Nodes are the best settings found, if there was a choice.
	Nodes map[string]NodePlan `json:"nodes,omitempty"`
	// Hidden are the pairs of senders that do not hear each other, where that loses frames. In the wifi
	// medium a radio waits for another's frames from SensedFrom on.
	Hidden     []results.HiddenPair `json:"hidden,omitempty"`
	SensedFrom *float64             `json:"sensed_from_dbm,omitempty"`
	// NoOptimum says why the flows have no receivers here.
	NoOptimum string   `json:"no_optimum,omitempty"`
	Notes     []string `json:"notes,omitempty"`
}

// A FlowPlan is for sending a file of so many packets.
type FlowPlan struct {
	Packets   float64                  `json:"file_packets"`
	Receivers map[string]*ReceiverPlan `json:"receivers"`
	// Route is the one that would be found, if the file leaves it open.
	Route []results.Hop `json:"route,omitempty"`
	// FlowBased is the baseline without overhearing, at the best settings.
	FlowBased *float64 `json:"flow_based_pps,omitempty"`

	// The rest are for the wifi medium: the senders of the turn-taking optimum, and what the
	// source's plain broadcasts would deliver.
	OptimumKind     results.OptimumKind `json:"optimum_kind,omitempty"`
	Senders         []SenderPlan        `json:"senders,omitempty"`
	SourceAlone     *float64            `json:"source_alone_pps,omitempty"`
	SourceAloneRate int64               `json:"source_alone_rate_bps,omitempty"`
}

// A ReceiverPlan gives rates in packets a second, and the seconds that the file takes at them.
type ReceiverPlan struct {
	// Predicted is at the file's settings.
	Predicted float64 `json:"throughput_pps"`
	Time      float64 `json:"deliver_s,omitempty"`
	// Cut names the nodes on the receiver's side of its min cut.
	Cut []string `json:"limiting_cut,omitempty"`
	// AtLimit is with every node at its highest power and its shortest backoff.
	AtLimit *float64 `json:"at_limit_pps,omitempty"`
	// Best is at the best settings found.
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

// defaultFilePackets is the size of the file in Su's experiments.
const defaultFilePackets = 2000

// NewPlan takes the size of a file in bytes, or 0 for each flow's own.
func NewPlan(whole *spec.Experiment, fileSize int64) (*Plan, error) {
	e := whole.Snapshot(whole.MeasureFrom)
	if len(e.Flows) == 0 {
		return nil, errors.New("no flow is running at measure_from")
	}
	if err := outOfScope(whole); err != nil {
		return nil, fmt.Errorf("there is no plan, since %w: run the file on the emulator instead", err)
	}
	routeByTruth(e)
	plan := emptyPlan(e, fileSize)
	plan.addAir(e)
	plan.Notes = append(plan.Notes, Shortfalls(whole, true)...)
	if len(whole.Changes()) > 1 {
		plan.note("this is the experiment as it stands at measure_from, %v", e.MeasureFrom)
	}

	var err error
	hasStreams := slices.ContainsFunc(e.Flows, isStream)
	switch {
	case hasStreams && fileSize > 0:
		return nil, errors.New("--size is for coded flows: these are streams, with no end")
	case hasStreams:
		err = plan.addStreams(e)
	case allUse(e, &coded.Descriptor):
		err = plan.addCoded(e)
	default:
		err = errors.New("there is a model only for flows that are all coded, all multirate or all priced, without udp_in")
	}
	if err == nil {
		return plan, nil
	}
	if plan.Hidden == nil && !spec.MeasuresRoutes(e.Flows) {
		return nil, err
	}
	// The routes and the hidden terminals are worth knowing all the same.
	plan.NoOptimum = err.Error()
	for _, flow := range plan.Flows {
		flow.Receivers = nil
	}
	return plan, nil
}

// addAir gives the routes that would be found, and says who is hidden from whom.
func (plan *Plan) addAir(e *spec.Experiment) {
	names := e.NodeNames()
	for _, f := range e.Flows {
		if !f.Measured || f.Given == nil {
			continue
		}
		plan.Flows[f.Name].Route = results.HopsOf(names, f.AllTrees())
		for _, receiver := range f.Receivers {
			if spec.Tree(f.Hops()).HopTo(receiver.Node) < 0 {
				plan.note("flow %s: no route leads to %s at these powers and bit rates", f.Name, names[receiver.Node])
			}
		}
	}
	for _, pair := range hiddenPairs(e) {
		plan.Hidden = append(plan.Hidden, results.NewHiddenPair(names, pair.Senders, pair.At))
	}
	if advice := CarrierSenseAdvice(e); advice != "" {
		plan.note("%s", advice)
	}
	if e.Medium.Model == spec.WiFi {
		plan.SensedFrom = new(toTenths(float64(emulator.SensedFrom(e.Medium))))
	}
}

// emptyPlan has an entry for each flow and receiver.
func emptyPlan(e *spec.Experiment, fileSize int64) *Plan {
	plan := &Plan{Version: 1, Name: e.Name, Flows: map[string]*FlowPlan{}}
	for _, f := range e.Flows {
		askedPackets := math.Ceil(float64(fileSize) / float64(f.PacketSize))
		flow := &FlowPlan{
			Packets:   cmp.Or(askedPackets, float64(f.Packets), defaultFilePackets),
			Receivers: map[string]*ReceiverPlan{},
		}
		for _, receiver := range f.Receivers {
			flow.Receivers[e.Nodes[receiver.Node].Name] = new(ReceiverPlan)
		}
		plan.Flows[f.Name] = flow
	}
	return plan
}

func (plan *Plan) note(format string, values ...any) {
	plan.Notes = append(plan.Notes, fmt.Sprintf(format, values...))
}

// addStreams solves the convex program of the flows.
func (plan *Plan) addStreams(e *spec.Experiment) error {
	rates, err := streamRates(e)
	if err != nil {
		return err
	}
	if allPriced(e) {
		plan.note("links are filled to pricing.target_utilization, %g", market.PricingOf(e.Sections).Target)
	}
	for _, r := range plan.receivers(e) {
		r.Predicted = toThousandths(r.rateIn(rates))
	}
	return nil
}

// A plannedReceiver is a receiver's entry in a plan, with its place in the experiment.
type plannedReceiver struct {
	*ReceiverPlan
	flow, index int
	filePackets float64
}

func (plan *Plan) receivers(e *spec.Experiment) []plannedReceiver {
	var receivers []plannedReceiver
	for flow, f := range e.Flows {
		for i, receiver := range f.Receivers {
			receivers = append(receivers, plannedReceiver{
				ReceiverPlan: plan.Flows[f.Name].Receivers[e.Nodes[receiver.Node].Name],
				flow:         flow,
				index:        i,
				filePackets:  plan.Flows[f.Name].Packets,
			})
		}
	}
	return receivers
}

// rateIn takes rates by flow and receiver.
func (r plannedReceiver) rateIn(rates [][]float64) float64 { return rates[r.flow][r.index] }

// secondsFor is how long some packets take at a rate, or 0 if they never arrive.
func secondsFor(packets, rate float64) float64 {
	if rate < unreachable {
		return 0
	}
	return toThousandths(packets / rate)
}

func toThousandths(value float64) float64 { return math.Round(1000*value) / 1000 }
