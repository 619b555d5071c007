package results

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// A Table is text for people to read.
type Table struct {
	Header []string
	Rows   [][]string
	Note   string
}

// Unknown is the cell for a value that is not known.
const Unknown = "-"

// DropUnknownColumns removes each column from first up to end in which no value is known.
func (t *Table) DropUnknownColumns(first, end int) {
	for column := end - 1; column >= first; column-- {
		if slices.ContainsFunc(t.Rows, func(row []string) bool { return row[column] != Unknown }) {
			continue
		}
		t.Header = slices.Delete(t.Header, column, column+1)
		for i, row := range t.Rows {
			t.Rows[i] = slices.Delete(row, column, column+1)
		}
	}
}

// These factors turn a summary's units into a table's.
const (
	asIs           = 1
	toPercent      = 100
	toMilliseconds = 1000
	toMegabits     = 1e-6
)

const optimumTitle = "optimum"

var receiverColumns = []struct {
	title string
	cell  func(*Receiver) string
}{
	{"packets/s", func(r *Receiver) string { return number(r.Packets, asIs, 1) }},
	{"Mb/s", func(r *Receiver) string { return number(r.Bits, toMegabits, 2) }},
	{optimumTitle, func(r *Receiver) string { return number(r.Optimum, asIs, 1) }},
	{"of optimum", shareOfOptimum},
	{"source alone", func(r *Receiver) string { return number(r.SourceAlone, asIs, 1) }},
	{"required", func(r *Receiver) string { return number(nonZero(r.Required), asIs, 1) }},
	{"base layer %", func(r *Receiver) string { return number(r.BaseDelivery, toPercent, 1) }},
	{"p95 delay s", func(r *Receiver) string { return number(nonZero(r.DelayP95), asIs, 3) }},
	{"completed s", func(r *Receiver) string { return number(nonZero(r.Completed), asIs, 2) }},
	{"Mb/s until then", func(r *Receiver) string { return number(nonZero(r.Transfer), toMegabits, 2) }},
	{"served by", func(r *Receiver) string { return cmp.Or(r.Server, Unknown) }},
	{"delivered", func(r *Receiver) string { return count(r.Delivered) }},
	{"corrupt", func(r *Receiver) string { return count(r.Corrupt) }},
}

func shareOfOptimum(r *Receiver) string {
	// A share of less than this many packets a second would be mostly rounding.
	const leastOptimum = 0.5
	if r.Packets == nil || r.Optimum == nil || *r.Optimum < leastOptimum {
		return Unknown
	}
	return number(r.Packets, toPercent / *r.Optimum, 0) + "%"
}

func number(value *float64, factor float64, decimals int) string {
	if value == nil {
		return Unknown
	}
	return strconv.FormatFloat(*value*factor, 'f', decimals, 64)
}

func nonZero(value float64) *float64 {
	if value == 0 {
		return nil
	}
	return &value
}

func count(value *int64) string {
	if value == nil {
		return Unknown
	}
	return strconv.FormatInt(*value, 10)
}

// Table lists the receivers in the order of the experiment.
func (s *Summary) Table(e *spec.Experiment) Table {
	t := Table{Header: []string{"flow", "receiver"}}
	labels := len(t.Header)
	for _, column := range receiverColumns {
		t.Header = append(t.Header, column.title)
	}
	for _, f := range e.Flows {
		for _, receiver := range f.Receivers {
			name := e.Nodes[receiver.Node].Name
			row := []string{f.Name, name}
			for _, column := range receiverColumns {
				row = append(row, column.cell(s.Flows[f.Name].Receivers[name]))
			}
			t.Rows = append(t.Rows, row)
		}
	}
	t.DropUnknownColumns(labels, len(t.Header))
	t.Note = s.note(e, t)
	return t
}

// note says how to read the table of receivers.
func (s *Summary) note(e *spec.Experiment, t Table) string {
	if s.Elapsed <= s.MeasureFrom {
		return fmt.Sprintf("The run ended before measure_from, at %.4g s, so it has no rates.", s.MeasureFrom)
	}
	note := fmt.Sprintf("Rates are from %.4g s to %.4g s.", s.MeasureFrom, s.Elapsed)
	if slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return s.ranPartTime(e, f) }) {
		note += " They include any time in which a flow was not running."
	}
	if slices.Contains(t.Header, optimumTitle) {
		note += s.optimumNote(e)
	}
	if s.NoOptimum != "" {
		note += " There is no optimum: " + s.NoOptimum + "."
	}
	note += s.hiddenNote()
	if s.Network == nil {
		return note
	}
	note += fmt.Sprintf(" Chunks took %.3g s on average, and kept the links that they used %.1f%% busy.",
		s.Network.Delay, toPercent*s.Network.Utilization)
	if len(t.Rows) > 1 {
		note += fmt.Sprintf(" The hop-weighted Jain index is %.3f.", s.Network.Fairness)
	}
	return note
}

func (s *Summary) hiddenNote() string {
	switch len(s.Hidden) {
	case 0:
		return ""
	case 1:
		return fmt.Sprintf(" Senders %v.", s.Hidden[0])
	}
	return fmt.Sprintf(" Senders %v; the report has more such pairs.", s.Hidden[0])
}

// ranPartTime reports whether a flow may have been idle for some of the measured time.
func (s *Summary) ranPartTime(e *spec.Experiment, f spec.Flow) bool {
	for _, receiver := range f.Receivers {
		if s.Flows[f.Name].Receivers[e.Nodes[receiver.Node].Name].Completed > 0 {
			return true
		}
	}
	return f.Start > e.MeasureFrom || f.Stop < e.Duration || f.Paused
}

func (s *Summary) optimumNote(e *spec.Experiment) string {
	const meaning = ": the most that radios deliver by sending one at a time." +
		" Source alone is plain broadcast from the source at its best bit rate."
	switch s.Flows[e.Flows[0].Name].OptimumKind {
	case TurnTaking:
		return " The optimum is the turn-taking optimum" + meaning
	case TurnTakingFound:
		return " The optimum is the turn-taking optimum, as far as a search found it" + meaning
	}
	if e.Allocator.Method != spec.NoAllocator {
		return " The optimum is the best found by a search."
	}
	return ""
}

// AppTable lists the apps at their nodes, in the order of the experiment. It has no rows if there are none.
func (s *Summary) AppTable(e *spec.Experiment) Table {
	t := Table{Header: []string{"app", "node", "Mb/s", "reverse Mb/s", "loss %", "jitter ms", "round trip ms", "ended"}}
	for _, app := range e.Apps {
		for _, node := range app.Nodes {
			name := e.Nodes[node].Name
			if run := s.Apps[app.Name][name]; run != nil {
				t.Rows = append(t.Rows, appRow(app.Name, name, run))
			}
		}
	}
	// The two labels and the last column always stay.
	t.DropUnknownColumns(2, len(t.Header)-1)
	return t
}

func appRow(app, node string, run *AppRun) []string {
	ended := cmp.Or(run.Ended, Unknown)
	if run.Launches == 0 {
		ended = "never started"
	}
	return []string{
		app,
		node,
		number(run.Throughput, toMegabits, 3),
		number(run.ReverseThroughput, toMegabits, 3),
		number(run.Loss, toPercent, 1),
		number(run.Jitter, toMilliseconds, 3),
		number(run.RoundTrip, toMilliseconds, 3),
		ended,
	}
}
