package sheet

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"strings"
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
func findSeparator(text string, enough int) rune {
	linesWith := map[rune]int{}
	sampled := 0
	for line := range strings.Lines(text) {
		if sampled == sampledLines {
			break
		}
		sampled++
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

// decimalComma finds a number whose comma cannot mark thousands, such as 0,125 or 12,5.
var decimalComma = regexp.MustCompile(`^\D?(0,\d|\d+,(\d{1,2}|\d{4,})(\D|$))`)

// split fills the sheet with the lines that are not blank.
func (s *Sheet) split(text string, separator rune) error {
	number := 0
	for line := range strings.Lines(text) {
		number++
		if strings.Count(line, string(separator)) > maxSeparators {
			return fmt.Errorf("%s:%d: this row has more than %d columns", s.Source, number, maxColumns)
		}
		cells := splitLine(line, separator)
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
			if !s.decimalCommas && strings.Contains(cells[i], ",") {
				s.decimalCommas = decimalComma.MatchString(cells[i])
			}
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if len(cells) == 0 {
			continue
		}
		row := Row{Line: number, cells: cells}
		// A comment near the top may be the header.
		if !row.isComment() || len(s.Rows) < maxTitle {
			s.Rows = append(s.Rows, row)
		}
	}
	return nil
}

// spacedUnit finds a unit that would be taken for a cell of its own.
var spacedUnit = regexp.MustCompile(`(?i)(\d) (dBm|%)(\s|$)`)

func splitLine(line string, separator rune) []string {
	if separator == whiteSpace {
		return strings.Fields(spacedUnit.ReplaceAllString(line, "$1$2$3"))
	}
	if !strings.Contains(line, `"`) {
		return strings.Split(line, string(separator))
	}
	reader := csv.NewReader(strings.NewReader(line))
	reader.Comma = separator
	reader.LazyQuotes = true
	reader.TrimLeadingSpace = separator != '\t' // or empty cells would be lost
	cells, _ := reader.Read()                   // with lazy quotes, any line will do
	return cells
}
