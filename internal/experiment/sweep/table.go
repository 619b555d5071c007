package sweep

import (
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/statefile"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/sheet"
)

// Worst stands for a flow's slowest receiver in each run. No node can have this name.
const Worst = "(worst)"

// Chunked and All stand for the chunked flows together, at all their nodes.
const Chunked, All = "(chunked)", "(all)"

// A Table has a row for each measure at each point.
type Table struct {
	statefile.Versioned
	Name string   `json:"name"`
	Keys []string `json:"keys"`
	// Runs went into it, and Missing have not completed.
	Runs    int   `json:"runs"`
	Missing int   `json:"missing"`
	Rows    []Row `json:"rows"`
}

// A Measure is one figure of a summary.
type Measure struct {
	Flow   string `json:"flow"` // or app
	Node   string `json:"node"`
	Metric string `json:"metric"`
}

// A Row is the mean of a measure over the runs that gave it.
type Row struct {
	Values []string `json:"values"` // of the keys
	Measure
	Runs int     `json:"n"`
	Mean float64 `json:"mean"`
	// Margin is half of the 95% confidence interval, by Student's t. One run has none.
	Margin *float64 `json:"ci95,omitempty"`
}

// A Point is the runs that share the keys' values.
type Point struct {
	Values    []string
	Summaries []*results.Summary
	Missing   int
}

// Keys names the axes.
func (f *Folder) Keys() (keys []string) {
	for _, axis := range f.Axes {
		keys = append(keys, axis.Key)
	}
	return keys
}

// Each reads the folder's points in order.
func (f *Folder) Each(visit func(Point)) {
	for point := range f.Points() {
		p := Point{Values: f.Values(point)}
		for i, value := range p.Values {
			if plain, err := strconv.Unquote(value); err == nil {
				p.Values[i] = plain
			}
		}
		for repetition := range f.Repeat {
			if s := f.Summary(Run{point, repetition}); s != nil {
				p.Summaries = append(p.Summaries, s)
			} else {
				p.Missing++
			}
		}
		visit(p)
	}
}

// Table is of the runs that have completed.
func (f *Folder) Table() *Table {
	t := NewTable(f.Name, f.Keys())
	f.Each(t.Add)
	return t
}

// NewTable has no rows yet.
func NewTable(name string, keys []string) *Table {
	return &Table{Versioned: statefile.Versioned{Version: statefile.Version}, Name: name, Keys: append([]string{}, keys...), Rows: []Row{}}
}

// Add adds a point's rows.
func (t *Table) Add(p Point) {
	t.Runs, t.Missing = t.Runs+len(p.Summaries), t.Missing+p.Missing
	var order []Measure
	samples := map[Measure][]float64{}
	for _, s := range p.Summaries {
		measures(s, func(m Measure, value *float64) {
			if value == nil {
				return
			} else if samples[m] == nil {
				order = append(order, m)
			}
			samples[m] = append(samples[m], *value)
		})
	}
	for _, m := range order {
		mean, deviation := stat.MeanStdDev(samples[m], nil)
		row := Row{Values: p.Values, Measure: m, Runs: len(samples[m]), Mean: significant(mean)}
		if n := float64(row.Runs); n > 1 {
			row.Margin = new(significant(distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * deviation / math.Sqrt(n)))
		}
		t.Rows = append(t.Rows, row)
	}
}

func significant(value float64) float64 {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(math.Round(value*1e9)/1e9, 'g', 7, 64), 64)
	return value
}

func inOrder[T any](byName map[string]T) []string {
	return slices.SortedFunc(maps.Keys(byName), nodeset.Compare)
}

func positive(value float64) *float64 {
	if value <= 0 {
		return nil
	}
	return &value
}

func measures(s *results.Summary, visit func(Measure, *float64)) {
	for _, flow := range inOrder(s.Flows) {
		var rates []float64
		for _, node := range inOrder(s.Flows[flow].Receivers) {
			r, add := s.Flows[flow].Receivers[node], func(metric string, value *float64) { visit(Measure{flow, node, metric}, value) }
			if add("throughput_pps", r.Packets); r.Packets != nil {
				rates = append(rates, *r.Packets)
			}
			add("throughput_bps", r.Bits)
			add("optimum_pps", r.Optimum)
			add("delay_p95_s", positive(r.DelayP95))
			add("base_layer_delivery", r.BaseDelivery)
			add("completed_s", positive(r.Completed))
		}
		if len(s.Flows[flow].Receivers) > 1 && rates != nil {
			visit(Measure{flow, Worst, "throughput_pps"}, new(slices.Min(rates)))
		}
	}
	if n := s.Network; n != nil {
		visit(Measure{Chunked, All, "fairness_index"}, &n.Fairness)
		visit(Measure{Chunked, All, "link_utilization"}, &n.Utilization)
		visit(Measure{Chunked, All, "chunk_delay_s"}, &n.Delay)
	}
	for _, app := range inOrder(s.Apps) {
		for _, node := range inOrder(s.Apps[app]) {
			run, add := s.Apps[app][node], func(metric results.Metric, value *float64) { visit(Measure{app, node, string(metric)}, value) }
			add(results.AppThroughput, run.Throughput)
			add(results.AppJitter, run.Jitter)
			add(results.AppLoss, run.Loss)
			add(results.AppRoundTrip, run.RoundTrip)
		}
	}
}

// WriteCSV writes table.csv.
func (t *Table) WriteCSV(to io.Writer) error {
	number := func(value float64) string { return strconv.FormatFloat(significant(value), 'f', -1, 64) }
	rows := [][]string{slices.Concat(t.Keys, []string{"flow", "node", "metric", "n", "mean", "ci95", "ci95_low", "ci95_high"})}
	for _, row := range t.Rows {
		interval := []string{"", "", ""}
		if m := row.Margin; m != nil {
			interval = []string{number(*m), number(row.Mean - *m), number(row.Mean + *m)}
		}
		rows = append(rows, slices.Concat(row.Values, []string{row.Flow, row.Node, row.Metric, strconv.Itoa(row.Runs), number(row.Mean)}, interval))
	}
	return sheet.Write(to, rows)
}

// Words is the mean and its margin, for people.
func (r Row) Words() string {
	size := math.Abs(r.Mean)
	if size == 0 {
		size = 100
	}
	decimals := max(0, 3-int(math.Floor(math.Log10(size))))
	text := strconv.FormatFloat(r.Mean, 'f', decimals, 64)
	if r.Margin != nil {
		text += " ± " + strconv.FormatFloat(*r.Margin, 'f', decimals, 64)
	}
	return text
}

// Brief is the table for people: a line for each point and node, and a column for each metric.
func (t *Table) Brief(wanted func(Measure) bool) results.Table {
	brief := results.Table{Header: slices.Concat(t.Keys, []string{"flow", "node", "runs"})}
	labels := len(brief.Header)
	rows := slices.DeleteFunc(slices.Clone(t.Rows), func(r Row) bool { return r.Metric == "throughput_bps" || !wanted(r.Measure) })
	for _, row := range rows {
		if !slices.Contains(brief.Header[labels:], row.Metric) {
			brief.Header = append(brief.Header, row.Metric)
		}
	}
	lines := map[string]int{}
	for _, row := range rows {
		label := slices.Concat(row.Values, []string{row.Flow, row.Node})
		key := strings.Join(label, "\n")
		if _, begun := lines[key]; !begun {
			lines[key] = len(brief.Rows)
			brief.Rows = append(brief.Rows, slices.Concat(label, []string{strconv.Itoa(row.Runs)}, slices.Repeat([]string{"-"}, len(brief.Header)-labels)))
		}
		brief.Rows[lines[key]][labels+slices.Index(brief.Header[labels:], row.Metric)] = row.Words()
	}
	if slices.ContainsFunc(rows, func(r Row) bool { return r.Margin != nil }) {
		brief.Note = "Each figure is a mean, with its 95% confidence interval."
	}
	return brief
}

// Headline picks what stands for each flow: its one receiver, or else its worst.
func (t *Table) Headline() func(Measure) bool {
	several := map[string]bool{}
	for _, row := range t.Rows {
		several[row.Flow] = several[row.Flow] || row.Node == Worst
	}
	return func(m Measure) bool { return m.Node == Worst || !several[m.Flow] }
}
