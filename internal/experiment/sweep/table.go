package sweep

import (
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/statefile"
	"github.com/airloop/airloop/internal/text/sheet"
)

// A Table has a row for each measure at each point.
type Table struct {
	statefile.Versioned
	Name string   `json:"name"`
	Keys []string `json:"keys"`
	// Runs counts the runs that went into the table, and Missing those that have not completed.
	Runs    int   `json:"runs"`
	Missing int   `json:"missing"`
	Rows    []Row `json:"rows"`
	// Delays are of the points whose runs kept their percentiles.
	Delays []PointDelays `json:"-"`
}

// PointDelays are the percentiles of all a point's receivers, in seconds. Together they are a sample of its packets' delays.
type PointDelays struct {
	Values      []string // of the keys
	Percentiles []float64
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
	// Samples are the runs' own values.
	Samples []float64 `json:"-"`
}

// A Point is the runs that share the keys' values.
type Point struct {
	Values    []string
	Summaries []*results.Summary
	Missing   int
}

// Each reads the folder's points in order, and holds only one in memory at a time.
func (f *Folder) Each(visit func(Point)) {
	for index := range f.Points() {
		visit(f.readPoint(index))
	}
}

func (f *Folder) readPoint(index int) Point {
	p := Point{Values: f.Values(index)}
	for i, value := range p.Values {
		if plain, err := strconv.Unquote(value); err == nil {
			p.Values[i] = plain
		}
	}
	for repetition := range f.Repeat {
		s := f.Summary(Run{Point: index, Repetition: repetition})
		if s == nil {
			p.Missing++
			continue
		}
		p.Summaries = append(p.Summaries, s)
	}
	return p
}

// Table returns the table of the runs that have completed.
func (f *Folder) Table() *Table {
	t := NewTable(f.Name, f.Keys())
	f.Each(t.Add)
	return t
}

// NewTable returns a table with no rows. Its lists are empty and not nil, for the sake of its JSON.
func NewTable(name string, keys []string) *Table {
	return &Table{
		Versioned: statefile.Versioned{Version: statefile.Version},
		Name:      name,
		Keys:      append([]string{}, keys...),
		Rows:      []Row{},
	}
}

// Add adds a point's rows.
func (t *Table) Add(p Point) {
	t.Runs += len(p.Summaries)
	t.Missing += p.Missing
	t.addDelays(p)
	var order []Measure
	values := map[Measure][]float64{}
	for _, s := range p.Summaries {
		for _, sample := range samplesOf(s) {
			if values[sample.Measure] == nil {
				order = append(order, sample.Measure)
			}
			values[sample.Measure] = append(values[sample.Measure], sample.value)
		}
	}
	for _, m := range order {
		mean, deviation := stat.MeanStdDev(values[m], nil)
		t.Rows = append(t.Rows, Row{
			Values:  p.Values,
			Measure: m,
			Runs:    len(values[m]),
			Mean:    significant(mean),
			Samples: values[m],
			Margin:  margin(deviation, len(values[m])),
		})
	}
}

func (t *Table) addDelays(p Point) {
	delays := PointDelays{Values: p.Values}
	for _, s := range p.Summaries {
		for _, flow := range s.Flows {
			delays.Percentiles = append(delays.Percentiles, flow.DelayPercentiles()...)
		}
	}
	if delays.Percentiles != nil {
		t.Delays = append(t.Delays, delays)
	}
}

// margin returns half the width of a mean's 95% confidence interval, or nil for a single run.
func margin(deviation float64, runs int) *float64 {
	if runs < 2 {
		return nil
	}
	const upperQuantile = 0.975
	n := float64(runs)
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(upperQuantile)
	return new(significant(t * deviation / math.Sqrt(n)))
}

// significant rounds to nine decimals and seven digits, which hides the noise of floating-point sums.
func significant(value float64) float64 {
	const billionths = 1e9
	const digits = 7
	text := strconv.FormatFloat(math.Round(value*billionths)/billionths, 'g', digits, 64)
	rounded, _ := strconv.ParseFloat(text, 64)
	return rounded
}

// WriteCSV writes table.csv.
func (t *Table) WriteCSV(to io.Writer) error {
	header := []string{"flow", "node", "metric", "n", "mean", "ci95", "ci95_low", "ci95_high"}
	lines := [][]string{slices.Concat(t.Keys, header)}
	for _, row := range t.Rows {
		mean := []string{row.Flow, row.Node, row.Metric, strconv.Itoa(row.Runs), csvNumber(row.Mean)}
		interval := []string{"", "", ""}
		if m := row.Margin; m != nil {
			interval = []string{csvNumber(*m), csvNumber(row.Mean - *m), csvNumber(row.Mean + *m)}
		}
		lines = append(lines, slices.Concat(row.Values, mean, interval))
	}
	return sheet.Write(to, lines)
}

func csvNumber(value float64) string { return strconv.FormatFloat(significant(value), 'f', -1, 64) }
