package results

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// A Table is the summary for people, a receiver to a row.
type Table struct {
	Header []string
	Rows   [][]string
	Note   string
}

const unknown = "-"

// columns are left out of a table in which they are nowhere known.
var columns = []struct {
	title string
	cell  func(*Receiver) string
}{
	{"packets/s", func(r *Receiver) string { return number(r.Packets, 1, 1) }},
	{"Mb/s", func(r *Receiver) string { return number(r.Bits, 1e-6, 2) }},
	{"optimum", func(r *Receiver) string { return number(r.Optimum, 1, 1) }},
	{"of optimum", func(r *Receiver) string {
		if r.Packets == nil || r.Optimum == nil || *r.Optimum < 0.5 {
			return unknown
		}
		return number(r.Packets, 100 / *r.Optimum, 0) + "%"
	}},
	{"source alone", func(r *Receiver) string { return number(r.SourceAlone, 1, 1) }},
	{"required", func(r *Receiver) string { return number(nonZero(r.Required), 1, 1) }},
	{"base layer %", func(r *Receiver) string { return number(r.BaseDelivery, 100, 1) }},
	{"p95 delay s", func(r *Receiver) string { return number(nonZero(r.DelayP95), 1, 3) }},
	{"completed s", func(r *Receiver) string { return number(nonZero(r.Completed), 1, 2) }},
	{"Mb/s until then", func(r *Receiver) string { return number(nonZero(r.Transfer), 1e-6, 2) }},
	{"served by", func(r *Receiver) string { return cmp.Or(r.Server, unknown) }},
	{"delivered", func(r *Receiver) string { return count(r.Delivered) }},
	{"corrupt", func(r *Receiver) string { return count(r.Corrupt) }},
}

func number(value *float64, scale float64, decimals int) string {
	if value == nil {
		return unknown
	}
	return strconv.FormatFloat(*value*scale, 'f', decimals, 64)
}

func nonZero(value float64) *float64 {
	if value == 0 {
		return nil
	}
	return &value
}

func count(value *int64) string {
	if value == nil {
		return unknown
	}
	return strconv.FormatInt(*value, 10)
}

// Table lists the receivers in the order of the experiment.
func (s *Summary) Table(e *spec.Experiment) Table {
	t := Table{Header: []string{"flow", "receiver"}}
	var receivers []*Receiver
	for _, f := range e.Flows {
		for _, receiver := range f.Receivers {
			name := e.Nodes[receiver.Node].Name
			t.Rows, receivers = append(t.Rows, []string{f.Name, name}), append(receivers, s.Flows[f.Name].Receivers[name])
		}
	}
	for _, column := range columns {
		if slices.ContainsFunc(receivers, func(r *Receiver) bool { return column.cell(r) != unknown }) {
			t.Header = append(t.Header, column.title)
			for i, r := range receivers {
				t.Rows[i] = append(t.Rows[i], column.cell(r))
			}
		}
	}
	t.Note = fmt.Sprintf("Rates are from %.4g s to %.4g s.", s.MeasureFrom, s.Elapsed)
	partTime := func(f spec.Flow) bool { return f.Start > e.MeasureFrom || f.Stop < e.Duration || f.Paused }
	if slices.ContainsFunc(e.Flows, partTime) || slices.ContainsFunc(receivers, func(r *Receiver) bool { return r.Completed > 0 }) {
		t.Note += " They include any time in which a flow was not running."
	}
	if slices.Contains(t.Header, "optimum") {
		t.Note += s.optimumNote(e)
	}
	if n := s.Network; n != nil {
		t.Note += fmt.Sprintf(" Chunks took %.3g s on average, and kept the links that they used %.1f%% busy.", n.Delay, 100*n.Utilization)
		if len(receivers) > 1 {
			t.Note += fmt.Sprintf(" The hop-weighted Jain index is %.3f.", n.Fairness)
		}
	}
	if s.Elapsed <= s.MeasureFrom {
		t.Note = fmt.Sprintf("The run ended before measure_from, at %.4g s, so it has no rates.", s.MeasureFrom)
	}
	return t
}

func (s *Summary) optimumNote(e *spec.Experiment) string {
	const alone = " Source alone is plain broadcast from the source at its best bit rate."
	switch kind := s.Flows[e.Flows[0].Name].OptimumKind; {
	case kind == TurnTaking:
		return " The optimum is the turn-taking optimum: the most that radios deliver by sending one at a time." + alone
	case kind == TurnTakingFound:
		return " The optimum is the turn-taking optimum, as far as a search found it: the most that radios deliver by sending one at a time." + alone
	case e.Allocator.Method != spec.NoAllocator:
		return " The optimum is the best found by a search."
	}
	return ""
}

// Describe says in a few words what a testbed is.
func (t Testbed) Describe() string {
	switch t {
	case Virtual:
		return "emulated radios, virtual time"
	case Emulated:
		return "emulated radios, real time"
	}
	return "a controller's nodes"
}

// AppTable lists the apps at their nodes, in the order of the experiment. It has no rows if there are none.
func (s *Summary) AppTable(e *spec.Experiment) Table {
	t := Table{Header: []string{"app", "node", "Mb/s", "loss %", "jitter ms", "round trip ms", "ended"}}
	for _, app := range e.Apps {
		for _, node := range app.Nodes {
			if run := s.Apps[app.Name][e.Nodes[node].Name]; run != nil {
				ended := cmp.Or(run.Ended, unknown)
				if run.Launches == 0 {
					ended = "never started"
				}
				t.Rows = append(t.Rows, []string{app.Name, e.Nodes[node].Name, number(run.Throughput, 1e-6, 3), number(run.Loss, 100, 1), number(run.Jitter, 1000, 3), number(run.RoundTrip, 1000, 3), ended})
			}
		}
	}
	for column := len(t.Header) - 2; column >= 2; column-- {
		if !slices.ContainsFunc(t.Rows, func(row []string) bool { return row[column] != unknown }) {
			t.Header = slices.Delete(t.Header, column, column+1)
			for i := range t.Rows {
				t.Rows[i] = slices.Delete(t.Rows[i], column, column+1)
			}
		}
	}
	return t
}
