package main

import (
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/airloop/airloop/internal/results"
	"github.com/airloop/airloop/internal/spec"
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
	var powers []string
	for _, node := range e.Nodes {
		if power := s.Nodes[node.Name].Power; power != nil {
			powers = append(powers, node.Name+" "+radio.Power(*power).String())
		}
	}
	if e.Allocator.AdjustPower && len(powers) > 0 && len(powers) <= listedNodes {
		text += "Last powers: " + strings.Join(powers, ", ") + "\n"
	}
	if e.Allocator.AdjustBackoff && len(e.Nodes) <= listedNodes {
		var backoffs []string
		for _, node := range e.Nodes {
			backoffs = append(backoffs, fmt.Sprintf("%s %.3g ms", node.Name, 1000*s.Nodes[node.Name].Backoff))
		}
		text += "Last backoffs: " + strings.Join(backoffs, ", ") + "\n"
	}
	_, err := fmt.Fprintln(out, text)
	return err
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
