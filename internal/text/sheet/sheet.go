// Package sheet reads and writes tables as people's spreadsheets and scripts do.
package sheet

import (
	"fmt"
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
	places []int    // of the layout's columns; -1 for one that is absent
	// decimalCommas says that a comma in a number is known to mark decimals.
	decimalCommas bool
}

// A Row is one line that is not blank.
type Row struct {
	Line  int
	cells []string
}

func (r Row) isComment() bool { return strings.HasPrefix(r.cells[0], "#") }

// zipMark starts a zip archive, which is what a spreadsheet's own file is.
const zipMark = "PK\x03"

// Read finds the encoding, the separator, and any title and header.
func Read(source string, data []byte, layout Layout) (*Sheet, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("%s is larger than %d MiB", source, MaxSize>>20)
	}
	text := plaintext.Decode(data)
	if strings.ContainsRune(text, 0) || strings.HasPrefix(text, zipMark) {
		return nil, fmt.Errorf("%s is not a text file: save it as CSV", source)
	}
	s := &Sheet{Source: source}
	separator := findSeparator(text, layout.Labels)
	if err := s.split(text, separator); err != nil {
		return nil, err
	}
	unknownHeader := s.findHeader(layout)
	if len(s.Rows) == 0 {
		return nil, fmt.Errorf("%s has no rows of %s and so on", source, listColumns(layout.Columns[:layout.Labels+1]))
	}
	// Where spaces separate the cells, any title could look like a header.
	if unknownHeader != nil && separator != whiteSpace {
		return nil, s.Problem(*unknownHeader, fmt.Errorf("unknown column %.40q: expected one of %s",
			unknownHeader.cells[layout.Labels], listColumns(layout.Columns[layout.Labels:])))
	}
	return s, nil
}

// listColumns gives the first name of each, for a message.
func listColumns(columns []Column) string {
	var names []string
	for _, column := range columns {
		names = append(names, column[0])
	}
	return strings.Join(names, ", ")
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

// noValue lists what people write in a cell that has no value.
var noValue = []string{"", "-", "na", "n/a", "nan", "null", "none"}

// Value reads a cell as a quantity, and returns nil for one that gives none. A bare
// number is taken to have the unit.
func Value[T any](s *Sheet, row Row, column int, unit string, parse func(string) (T, error)) (*T, error) {
	text := s.Text(row, column)
	if slices.Contains(noValue, strings.ToLower(text)) {
		return nil, nil
	}
	if s.decimalCommas && !strings.Contains(text, ".") {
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
