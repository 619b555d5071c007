package sheet

import (
	"bufio"
	"encoding/csv"
	"iter"
	"regexp"
	"slices"
	"strings"
	"sync"
)

const (
	// separators are in order of preference. Commas come last, since numbers may hold them.
	separators = "\t;|,"
	// whiteSpace stands for any amount of it, in a table that has none of the separators.
	whiteSpace = ' '
	// sampledLines is how many lines decide the separator.
	sampledLines = 50
	// maxSeparators leaves room for the empty cells with which spreadsheets pad a row.
	maxSeparators = 64 * maxColumns
)

// findSeparator returns the one that most of the first lines have enough of. A later one
// of the separators wins only if it is in more than twice as many lines.
func findSeparator(sample []string, enough int) rune {
	linesWith := map[rune]int{}
	for _, line := range sample {
		for _, candidate := range separators {
			if strings.Count(line, string(candidate)) >= enough {
				linesWith[candidate]++
			}
		}
	}
	best := whiteSpace
	for _, candidate := range separators {
		if linesWith[candidate] > 2*linesWith[best] {
			best = candidate
		}
	}
	return best
}

// allRows gives the lines that are not blank. It reuses the cells of each for the next.
func (s *Sheet) allRows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		var cells []string
		lines := s.lines()
		for number := 1; lines.Scan(); number++ {
			cells = s.split(cells[:0], lines.Text())
			if len(cells) > 0 && !yield(Row{Line: number, cells: cells}) {
				return
			}
		}
	}
}

// topRows returns the rows that may be the title and the header, and the first rows of data.
func (s *Sheet) topRows() (top []Row) {
	for row := range s.allRows() {
		// A comment near the top may be the header.
		if !row.isComment() || len(top) < maxTitle {
			top = append(top, Row{Line: row.Line, cells: slices.Clone(row.cells)})
		}
		if len(top) == sampledLines {
			break
		}
	}
	return top
}

// split fills an empty slice with a line's cells, up to the last that is not empty.
func (s *Sheet) split(cells []string, line string) []string {
	cells = splitLine(cells, line, s.separator)
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// spacedUnit finds a unit that would be taken for a cell of its own.
var spacedUnit = regexp.MustCompile(`(?i)(\d) (dBm|%)(\s|$)`)

var lineBuffers = sync.Pool{New: func() any { return bufio.NewReader(nil) }}

func splitLine(cells []string, line string, separator rune) []string {
	if separator == whiteSpace {
		if strings.Contains(line, " d") || strings.Contains(line, " D") || strings.Contains(line, " %") {
			line = spacedUnit.ReplaceAllString(line, "$1$2$3")
		}
		return slices.AppendSeq(cells, strings.FieldsSeq(line))
	}
	if !strings.Contains(line, `"`) {
		return slices.AppendSeq(cells, strings.SplitSeq(line, string(separator)))
	}
	// Package csv would take a new buffer of 4 KiB for each line.
	buffered := lineBuffers.Get().(*bufio.Reader)
	defer lineBuffers.Put(buffered)
	buffered.Reset(strings.NewReader(line))
	reader := csv.NewReader(buffered)
	reader.Comma = separator
	reader.LazyQuotes = true
	reader.TrimLeadingSpace = separator != '\t' // or empty cells would be lost
	cells, _ = reader.Read()                    // with lazy quotes, any line will do
	return cells
}
