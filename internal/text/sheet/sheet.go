// Package sheet reads and writes tables as people's spreadsheets and scripts do.
package sheet

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/text/plaintext"
	"github.com/airloop/airloop/internal/text/quantity"
)

// MaxSize holds every pair of 400 nodes at a dozen powers.
const MaxSize = 256 << 20

const (
	// maxTitle is how many rows may stand above the header.
	maxTitle   = 10
	maxColumns = 256
)

// A Column is known by any of its names, in any case, and with any unit after it.
type Column []string

// A Layout says what a table should hold.
type Layout struct {
	Columns []Column
	// Labels is how many of the first columns hold names. They are required, and so is a number after them.
	Labels int
}

// A Sheet is the rows of a table, without its title and header.
type Sheet struct {
	Source string
	Title  string
	Rows   []Row
	header []string // nil if there is none
	// strange is a row that looks like a header, and names no known column.
	strange *Row
	places  []int // of the layout's columns; -1 for one that is absent
	// commas says that a comma in a number is known to mark decimals.
	commas bool
}

// A Row is one line that is not blank.
type Row struct {
	Line  int
	cells []string
}

// Read finds the encoding, the separator, and any title and header.
func Read(source string, data []byte, layout Layout) (*Sheet, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("%s is larger than %d MiB", source, MaxSize>>20)
	}
	text := plaintext.Decode(data)
	if strings.ContainsRune(text, 0) || strings.HasPrefix(text, "PK\x03") {
		return nil, fmt.Errorf("%s is not a text file: save it as CSV", source)
	}
	s := &Sheet{Source: source}
	between := separator(text, layout.Labels)
	if err := s.split(text, between); err != nil {
		return nil, err
	}
	s.findHeader(layout, between != ' ')
	if len(s.Rows) == 0 {
		return nil, fmt.Errorf("%s has no rows of %s", source, describe(layout))
	}
	if s.strange != nil && !strings.HasPrefix(s.strange.cells[0], "#") {
		var known []string
		for _, column := range layout.Columns[layout.Labels:] {
			known = append(known, column[0])
		}
		return nil, s.Problem(*s.strange, fmt.Errorf("unknown column %.40q: expected one of %s", s.strange.cells[layout.Labels], strings.Join(known, ", ")))
	}
	return s, nil
}

func describe(layout Layout) string {
	var names []string
	for _, column := range layout.Columns[:layout.Labels+1] {
		names = append(names, column[0])
	}
	return strings.Join(names, ", ") + " and so on"
}

// Headed reports whether the columns were found by their names, rather than by their order.
func (s *Sheet) Headed() bool { return s.header != nil }

// Heading is a column's own header, or "" if it has none.
func (s *Sheet) Heading(column int) string {
	if s.header == nil || s.places[column] < 0 {
		return ""
	}
	return s.header[s.places[column]]
}

// Text is "" for a cell that is empty or absent.
func (s *Sheet) Text(row Row, column int) string {
	if s.header != nil {
		column = s.places[column]
	}
	if column < 0 || column >= len(row.cells) {
		return ""
	}
	return row.cells[column]
}

// Problem places a complaint.
func (s *Sheet) Problem(row Row, cause error) error {
	return fmt.Errorf("%s:%d: %w", s.Source, row.Line, cause)
}

var unknown = []string{"", "-", "na", "n/a", "nan", "null", "none"}

// Value reads a cell as a quantity, and returns nil for one that gives none. A bare
// number is taken to have the unit.
func Value[T any](s *Sheet, row Row, column int, unit string, parse func(string) (T, error)) (*T, error) {
	text := s.Text(row, column)
	if slices.Contains(unknown, strings.ToLower(text)) {
		return nil, nil
	}
	if s.commas && !strings.Contains(text, ".") {
		text = strings.Replace(text, ",", ".", 1)
	}
	if _, err := quantity.Number(text); err == nil {
		text += unit
	}
	value, err := parse(text)
	if err != nil {
		return nil, s.Problem(row, err)
	}
	return &value, nil
}

// Write writes CSV in which no cell can be taken for a formula.
func Write(to io.Writer, rows [][]string) error {
	writer := csv.NewWriter(to)
	var err error
	for _, row := range rows {
		row = slices.Clone(row)
		for i, cell := range row {
			if cell != "" && strings.ContainsRune("=+-@\t\r", rune(cell[0])) {
				if _, notNumber := quantity.Number(cell); notNumber != nil {
					row[i] = "'" + cell
				}
			}
		}
		err = cmp.Or(err, writer.Write(row))
	}
	writer.Flush()
	return errors.Join(err, writer.Error())
}
