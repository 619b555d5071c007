package main

import (
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/radio"
)

// listedNodes is the most whose settings are printed. summary.json has them all.
const listedNodes = 16

func printResult(out io.Writer, asJSON bool, e *spec.Experiment, s *results.Summary) (err error) {
	if asJSON {
		_, err = out.Write(s.JSON())
	} else if s.Elapsed > 0 {
		err = printSummary(out, e, s)
	}
	return err
}

func printSummary(out io.Writer, e *spec.Experiment, s *results.Summary) error {
	var text string
	for _, table := range []results.Table{s.Table(e), s.AppTable(e)} {
		if len(table.Rows) > 0 {
			text += "\n" + tableText(2, table)
		}
	}
	if senders := lastSenders(e, s); senders != "" {
		text += senders
	} else {
		text += lastSettings(e, s)
	}
	_, err := fmt.Fprintln(out, text)
	return err
}

// lastSenders lists the nodes that had turns at the end. The others' settings made no difference.
func lastSenders(e *spec.Experiment, s *results.Summary) (text string) {
	for _, flow := range e.Flows {
		var senders []string
		for _, node := range e.Nodes {
			if sender, sends := s.Flows[flow.Name].Senders[node.Name]; sends {
				senders = append(senders, describeSender(node.Name, s.Nodes[node.Name], sender))
			}
		}
		if len(senders) > listedNodes {
			senders = append(senders[:listedNodes], fmt.Sprintf("and %d more", len(senders)-listedNodes))
		}
		if len(senders) > 0 {
			text += "Last senders of " + flow.Name + ":\n  " + strings.Join(senders, "\n  ") + "\n"
		}
	}
	return text
}

func describeSender(name string, node *results.Node, sender results.Sender) string {
	text := fmt.Sprintf("%s  %.0f%% of the time", name, 100*sender.AirShare)
	if node.Rate > 0 {
		text += ", " + radio.BitRate(node.Rate).String()
	}
	if node.Power != nil {
		text += ", " + radio.Power(*node.Power).String()
	}
	return text
}

// lastSettings lists what the allocator adjusted.
func lastSettings(e *spec.Experiment, s *results.Summary) (text string) {
	if len(e.Nodes) > listedNodes {
		return ""
	}
	var powers, backoffs, rates []string
	for _, node := range e.Nodes {
		last := s.Nodes[node.Name]
		if last.Power != nil {
			powers = append(powers, node.Name+" "+radio.Power(*last.Power).String())
		}
		if last.Backoff > 0 {
			backoffs = append(backoffs, fmt.Sprintf("%s %.3g ms", node.Name, 1000*last.Backoff))
		}
		if last.Rate > 0 {
			rates = append(rates, node.Name+" "+radio.BitRate(last.Rate).String())
		}
	}
	if e.Allocator.AdjustPower && powers != nil {
		text += "Last powers: " + strings.Join(powers, ", ") + "\n"
	}
	if e.Allocator.AdjustBackoff && backoffs != nil {
		text += "Last backoffs: " + strings.Join(backoffs, ", ") + "\n"
	}
	if e.Allocator.AdjustRate && rates != nil {
		text += "Last bit rates: " + strings.Join(rates, ", ") + "\n"
	}
	return text
}

func tableText(labels int, table results.Table) string {
	return columns(labels, append([][]string{table.Header}, table.Rows...)) + strings.TrimPrefix(table.Note+"\n", "\n")
}

// printable keeps other people's text from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

// columns aligns the first few to the left, and the rest to the right.
func columns(left int, rows [][]string) string {
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			row[i] = printable(cell)
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	var text strings.Builder
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			if cells[i] = fmt.Sprintf("%*s", widths[i], cell); i < left {
				cells[i] = fmt.Sprintf("%-*s", widths[i], cell)
			}
		}
		text.WriteString(strings.TrimRight(strings.Join(cells, "  "), " ") + "\n")
	}
	return text.String()
}
