package sweep

import (
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// These stand in a table where a node's or a flow's name would. No node or flow can have such a name.
const (
	// Worst is a flow's slowest receiver in each run.
	Worst = "(worst)"
	// Chunked is all the chunked flows together.
	Chunked = "(chunked)"
	// All is all the nodes together.
	All = "(all)"
)

// The metrics of a receiver that other code refers to.
const (
	// Throughput is in packets a second.
	Throughput     = "throughput_pps"
	ThroughputBits = "throughput_bps"
	DelayP95       = "delay_p95_s"
	optimum        = "optimum_pps"
	turnTaking     = "turn_taking_optimum_pps"
	turnsFound     = "turn_taking_found_pps"
	sourceAlone    = "source_alone_pps"
)

// The metrics of all the chunked flows that other code refers to.
const (
	Utilization = "link_utilization"
	ChunkDelay  = "chunk_delay_s"
)

// A Figure is a metric of the table that gets charts.
type Figure struct {
	Name, Title string
	// Unit labels a chart's vertical axis.
	Unit string
}

var (
	throughput   = Figure{Name: Throughput, Title: "throughput", Unit: "packets a second"}
	delay        = Figure{Name: DelayP95, Title: "95th percentile of delay", Unit: "seconds"}
	completed    = Figure{Name: "completed_s", Title: "time to complete", Unit: "seconds"}
	baseDelivery = Figure{Name: "base_layer_delivery", Title: "base layer delivered", Unit: "share"}
	fairness     = Figure{Name: "fairness_index", Title: "fairness", Unit: "hop-weighted Jain index"}
	utilization  = Figure{Name: Utilization, Title: "link utilisation", Unit: "share"}
	chunkDelay   = Figure{Name: ChunkDelay, Title: "chunk delay", Unit: "seconds"}
)

// Figures lists the metrics of flows that get charts, as those of apps do too.
var Figures = []Figure{throughput, delay, completed, baseDelivery, fairness, utilization, chunkDelay}

// optimumMetrics names the rows that repeat optimum_pps to say what kind of optimum it is.
var optimumMetrics = map[results.OptimumKind]string{
	results.TurnTaking:      turnTaking,
	results.TurnTakingFound: turnsFound,
}

// A sample is the value of a measure in one run.
type sample struct {
	Measure
	value float64
}

type samples []sample

// at returns a function that adds samples of one flow at one node. It skips values that are not known.
func (s *samples) at(flow, node string) func(metric string, value *float64) {
	return func(metric string, value *float64) {
		if value != nil {
			measure := Measure{Flow: flow, Node: node, Metric: metric}
			*s = append(*s, sample{Measure: measure, value: *value})
		}
	}
}

// samplesOf lists a summary's figures in the order of the table's rows.
func samplesOf(summary *results.Summary) samples {
	var s samples
	for _, name := range sortedNames(summary.Flows) {
		s.addFlow(name, summary.Flows[name])
	}
	if network := summary.Network; network != nil {
		add := s.at(Chunked, All)
		add(fairness.Name, &network.Fairness)
		add(utilization.Name, &network.Utilization)
		add(chunkDelay.Name, &network.Delay)
	}
	for _, name := range sortedNames(summary.Apps) {
		s.addApp(name, summary.Apps[name])
	}
	return s
}

func (s *samples) addFlow(name string, flow *results.Flow) {
	var rates []float64
	for _, node := range sortedNames(flow.Receivers) {
		receiver := flow.Receivers[node]
		add := s.at(name, node)
		add(Throughput, receiver.Packets)
		add(ThroughputBits, receiver.Bits)
		add(optimum, receiver.Optimum)
		if metric, named := optimumMetrics[flow.OptimumKind]; named {
			add(metric, receiver.Optimum)
		}
		add(sourceAlone, receiver.SourceAlone)
		add(delay.Name, positive(receiver.DelayP95))
		add(baseDelivery.Name, receiver.BaseDelivery)
		add(completed.Name, positive(receiver.Completed))
		if receiver.Packets != nil {
			rates = append(rates, *receiver.Packets)
		}
	}
	if len(flow.Receivers) > 1 && rates != nil {
		add := s.at(name, Worst)
		add(Throughput, new(slices.Min(rates)))
	}
}

func (s *samples) addApp(name string, runs map[string]*results.AppRun) {
	for _, node := range sortedNames(runs) {
		run := runs[node]
		if run == nil {
			continue
		}
		add := s.at(name, node)
		add(string(metric.AppThroughput.Name), run.Throughput)
		add(string(metric.AppReverseThroughput.Name), run.ReverseThroughput)
		add(string(metric.AppJitter.Name), run.Jitter)
		add(string(metric.AppLoss.Name), run.Loss)
		add(string(metric.AppRoundTrip.Name), run.RoundTrip)
	}
}

func sortedNames[T any](byName map[string]T) []string {
	return slices.SortedFunc(maps.Keys(byName), nodeset.Compare)
}

// positive returns nil for the zero by which a summary says that a time is not known.
func positive(value float64) *float64 {
	if value <= 0 {
		return nil
	}
	return &value
}
