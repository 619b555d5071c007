package sweep

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/experiment/results"
)

// Words returns the mean, to four digits, and its margin.
func (r Row) Words() string {
	const digits = 4
	decimals := 1
	if r.Mean != 0 {
		wholeDigits := 1 + int(math.Floor(math.Log10(math.Abs(r.Mean))))
		decimals = max(0, digits-wholeDigits)
	}
	text := strconv.FormatFloat(r.Mean, 'f', decimals, 64)
	if r.Margin != nil {
		text += " ± " + strconv.FormatFloat(*r.Margin, 'f', decimals, 64)
	}
	return text
}

// Brief returns the table for people: a line for each point and node, and a column for each metric.
func (t *Table) Brief(wanted func(Measure) bool) results.Table {
	rows := t.briefRows(wanted)
	var metrics []string
	for _, row := range rows {
		if !slices.Contains(metrics, row.Metric) {
			metrics = append(metrics, row.Metric)
		}
	}
	labels := slices.Concat(t.Keys, []string{"flow", "node", "runs"})
	brief := results.Table{Header: slices.Concat(labels, metrics), Note: briefNote(rows, metrics)}
	lines := map[string][]string{}
	for _, row := range rows {
		line := lines[row.lineKey()]
		if line == nil {
			cells := slices.Repeat([]string{results.Unknown}, len(metrics))
			line = slices.Concat(row.Values, []string{row.Flow, row.Node, strconv.Itoa(row.Runs)}, cells)
			lines[row.lineKey()] = line
			brief.Rows = append(brief.Rows, line)
		}
		line[len(labels)+slices.Index(metrics, row.Metric)] = row.Words()
	}
	return brief
}

// lineKey is equal for the rows that share a line of the brief table.
func (r Row) lineKey() string {
	return strings.Join(slices.Concat(r.Values, []string{r.Flow, r.Node}), "\n")
}

// briefRows leaves out what would say the same twice: the throughput in bits,
// and a plain optimum beside a row that names its kind.
func (t *Table) briefRows(wanted func(Measure) bool) []Row {
	takesTurns := map[string]bool{}
	for _, row := range t.Rows {
		if row.Metric == turnTaking || row.Metric == turnsFound {
			takesTurns[row.lineKey()] = true
		}
	}
	var rows []Row
	for _, row := range t.Rows {
		repeats := row.Metric == ThroughputBits || row.Metric == optimum && takesTurns[row.lineKey()]
		if !repeats && wanted(row.Measure) {
			rows = append(rows, row)
		}
	}
	return rows
}

func briefNote(rows []Row, metrics []string) string {
	var sentences []string
	if slices.ContainsFunc(rows, func(r Row) bool { return r.Margin != nil }) {
		sentences = append(sentences, "Each figure is a mean, with its 95% confidence interval.")
	}
	if slices.Contains(metrics, turnTaking) || slices.Contains(metrics, turnsFound) {
		sentences = append(sentences, "The turn-taking optimum is the most that radios deliver by sending one at a time.")
	}
	if slices.Contains(metrics, turnsFound) {
		sentences = append(sentences,
			"Where a network is too large to solve, "+turnsFound+" is the best that a search found.")
	}
	if slices.Contains(metrics, sourceAlone) {
		sentences = append(sentences, "Source alone is plain broadcast from the source at its best bit rate.")
	}
	return strings.Join(sentences, " ")
}

// Headline returns a filter for the node that stands for each flow: its one receiver, or else its worst.
func (t *Table) Headline() func(Measure) bool {
	hasWorst := map[string]bool{}
	for _, row := range t.Rows {
		if row.Node == Worst {
			hasWorst[row.Flow] = true
		}
	}
	return func(m Measure) bool { return m.Node == Worst || !hasWorst[m.Flow] }
}
