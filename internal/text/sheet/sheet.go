// Package sheet reads and writes tables as people's spreadsheets and scripts do.
package sheet

import (
	"fmt"
	"iter"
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

// A Sheet is a table whose rows are read anew each time that they are asked for, so that it need not fit in memory.
type Sheet struct {
	Source string
	Title  string
	// First is the first row of data.
	First Row

	text      *plaintext.Packed
	separator rune
	header    []string // nil if there is none
	places    []int    // of the layout's columns; -1 for one that is absent
	// units has those of a row below the header, by cell. It is nil without such a row.
	units []string
	// width is the most cells in a row that Rows has given.
	width int
	// decimalCommas says that a comma in a number is known to mark decimals.
	decimalCommas bool
}

// A Row is one line that is not blank.
type Row struct {
	Line  int
	cells []string
}

// Width is the number of cells, up to the last that is not empty.
func (r Row) Width() int { return len(r.cells) }

func (r Row) isComment() bool { return strings.HasPrefix(r.cells[0], "#") }

// Read finds the encoding, the separator, and any title and header.
func Read(source string, text *plaintext.Packed, layout Layout) (*Sheet, error) {
	s := &Sheet{Source: source, text: text}
	if err := s.checkFormat(); err != nil {
		return nil, err
	}
	s.separator = findSeparator(s.firstLines(), layout.Labels)
	if err := s.inspectLines(); err != nil {
		return nil, err
	}
	data, unknownHeader := s.findHeader(layout, s.topRows())
	if len(data) == 0 {
		return nil, fmt.Errorf("%s has no rows of %s and so on", source, listColumns(layout.Columns[:layout.Labels+1]))
	}
	s.First = data[0]
	if s.Headed() && s.Has(0) && s.Text(s.First, 0) == "" && !slices.ContainsFunc(s.First.cells, hasDigit) {
		return nil, s.Problem(s.First, fmt.Errorf("this looks like a row of units, and %.40q is not known as such: "+
			"correct the row or delete it", strings.TrimSpace(strings.Join(s.First.cells, " "))))
	}
	// Where spaces separate the cells, any title could look like a header.
	if unknownHeader != nil && s.separator != whiteSpace {
		return nil, s.Problem(*unknownHeader, fmt.Errorf("unknown column %.40q: expected one of %s",
			unknownHeader.cells[layout.Labels], listColumns(layout.Columns[layout.Labels:])))
	}
	return s, nil
}

// Rows gives the rows of data, without comments or repeats of the header. A row is valid only until the next.
func (s *Sheet) Rows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		for row := range s.allRows() {
			if row.Line < s.First.Line || !s.isData(row) {
				continue
			}
			s.width = max(s.width, row.Width())
			if !yield(row) {
				return
			}
		}
	}
}

func (s *Sheet) isData(row Row) bool { return !row.isComment() && !slices.Equal(row.cells, s.header) }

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

// Heading is a column's own header, or "" if it has none. A unit from a row of units follows it in brackets.
func (s *Sheet) Heading(column int) string {
	if s.header == nil || s.places[column] < 0 {
		return ""
	}
	place := s.places[column]
	if place < len(s.units) && s.units[place] != "" {
		return s.header[place] + " (" + s.units[place] + ")"
	}
	return s.header[place]
}

// Has reports whether a table with a header has a column.
func (s *Sheet) Has(column int) bool { return s.header != nil && s.places[column] >= 0 }

// Ignore has a table with a header go on as if it lacked a column.
func (s *Sheet) Ignore(column int) { s.places[column] = -1 }

// UnusedColumns names the columns that are not in the layout, once the rows have been read.
// Of a table without a header, the first so many are taken to be used.
func (s *Sheet) UnusedColumns(usedWithoutHeader int) (names []string) {
	for place := range s.width {
		isUsed := slices.Contains(s.places, place) || s.header == nil && place < usedWithoutHeader
		hasHeading := place < len(s.header) && s.header[place] != ""
		isIndex := place == 0 && !hasHeading // as pandas and R number their rows
		switch {
		case isUsed, isIndex:
		case hasHeading:
			names = append(names, fmt.Sprintf("%.40q", s.header[place]))
		default:
			names = append(names, fmt.Sprintf("number %d", place+1))
		}
	}
	return names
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
