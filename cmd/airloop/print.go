package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/warning"
)

// flowAndNode counts the columns that name a flow and a node, which are aligned to the left.
const flowAndNode = 2

// emptyCell stands in a table for a value that is not known, or does not apply.
const emptyCell = "-"

const millisecondsPerSecond = 1000

func warn(cmd *cobra.Command, warnings []warning.Warning) {
	for _, w := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", cli.Printable(w.String()))
	}
}

// A warner prints each warning once, however often it is given.
type warner struct {
	cmd     *cobra.Command
	printed map[string]bool
}

func newWarner(cmd *cobra.Command) warner { return warner{cmd: cmd, printed: map[string]bool{}} }

func (w warner) warn(warnings []warning.Warning) {
	for _, one := range warnings {
		if !w.printed[one.String()] {
			w.printed[one.String()] = true
			warn(w.cmd, []warning.Warning{one})
		}
	}
}

// pointTo prints where a result is. With JSON on standard output, that goes to standard error.
func pointTo(cmd *cobra.Command, asJSON bool, what, path string) {
	out := cmd.OutOrStdout()
	if asJSON {
		out = cmd.ErrOrStderr()
	}
	fmt.Fprintln(out, what, path)
}

// printIndented prints a value as JSON.
func printIndented[T any](out io.Writer, value T) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}

// tableText lays out a table whose first columns are labels, with its note below.
func tableText(labels int, table results.Table) string {
	text := columns(labels, append([][]string{table.Header}, table.Rows...))
	if table.Note != "" {
		text += table.Note + "\n"
	}
	return text
}

// columns aligns the first few columns to the left, and the rest to the right.
func columns(left int, rows [][]string) string {
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	var text strings.Builder
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			format := "%*s"
			if i < left {
				format = "%-*s"
			}
			cells[i] = fmt.Sprintf(format, widths[i], cli.Printable(cell))
		}
		text.WriteString(strings.TrimRight(strings.Join(cells, "  "), " ") + "\n")
	}
	return text.String()
}
