// Package sheet reads and writes tables as people's spreadsheets and scripts do.
package sheet

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/airloop/airloop/internal/plaintext"
	"github.com/airloop/airloop/internal/quantity"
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

// separator is the one that most of the first lines have enough of. Commas come
// after the rest, since numbers may hold them; a space stands for any white space.
func separator(text string, least int) rune {
	const sample = 50
	counts, lines := map[rune]int{}, 0
	for line := range strings.Lines(text) {
		if lines++; lines > sample {
			break
		}
		for _, candidate := range "\t;|," {
			if strings.Count(line, string(candidate)) >= least {
				counts[candidate]++
			}
		}
	}
	best := ' '
	for _, candidate := range "\t;|," {
		if counts[candidate] > 2*counts[best] {
			best = candidate
		}
	}
	return best
}

var decimalComma = regexp.MustCompile(`^\D?(0,\d|\d+,(\d{1,2}|\d{4,})(\D|$))`)

var spacedUnit = regexp.MustCompile(`(?i)(\d) (dBm|%)(\s|$)`)

func (s *Sheet) split(text string, separator rune) error {
	number := 0
	for line := range strings.Lines(text) {
		if number++; strings.Count(line, string(separator)) > 64*maxColumns {
			return fmt.Errorf("%s:%d: this row has more than %d columns", s.Source, number, maxColumns)
		}
		var cells []string
		if separator == ' ' {
			cells = strings.Fields(spacedUnit.ReplaceAllString(line, "$1$2$3"))
		}
		if separator != ' ' && strings.Contains(line, `"`) {
			reader := csv.NewReader(strings.NewReader(line))
			reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = separator, true, separator != '\t'
			cells, _ = reader.Read()
		} else if separator != ' ' {
			cells = strings.Split(line, string(separator))
		}
		for i, cell := range cells {
			cells[i] = strings.TrimSpace(cell)
			s.commas = s.commas || strings.Contains(cell, ",") && decimalComma.MatchString(cells[i])
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		// A comment may be the header.
		if len(cells) > 0 && (!strings.HasPrefix(cells[0], "#") || len(s.Rows) < maxTitle) {
			s.Rows = append(s.Rows, Row{number, cells})
		}
	}
	return nil
}

func words(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) })
}

func heads(cell, name string) bool {
	typed, known := words(cell), words(name)
	return len(typed) >= len(known) && slices.Equal(typed[:len(known)], known) && !strings.ContainsAny(cell, "0123456789")
}

func match(layout Layout, cells []string) (places []int, isHeader bool) {
	places = slices.Repeat([]int{-1}, len(layout.Columns))
	// From the last, so that "tx power" is a power and not a sender.
	for i, column := range slices.Backward(layout.Columns) {
		// By the order of its names, so that "name" beats "id".
		for _, name := range column {
			for at, cell := range cells {
				if places[i] < 0 && !slices.Contains(places, at) && heads(cell, name) {
					places[i] = at
				}
			}
		}
	}
	return places, slices.Max(places[layout.Labels:]) >= 0 && len(cells) > layout.Labels
}

// findHeader is told whether cells are separated by more than spaces, which any title has.
func (s *Sheet) findHeader(layout Layout, separated bool) {
	skip := 0
	for i, row := range s.Rows[:min(len(s.Rows), maxTitle)] {
		if places, isHeader := match(layout, row.cells); isHeader {
			for label, at := range places[:layout.Labels] {
				if at < 0 && !slices.Contains(places, label) {
					places[label] = label
				}
			}
			s.header, s.places, skip = row.cells, places, i+1
		} else if s.header != nil && !strings.HasPrefix(row.cells[0], "#") {
			break
		}
	}
	// Without a known header, only what cannot be a mistyped row is passed over.
	for ; s.header == nil && skip < min(len(s.Rows), maxTitle); skip++ {
		if cells := s.Rows[skip].cells; len(cells) > layout.Labels && strings.ContainsAny(cells[layout.Labels], "0123456789") && !strings.HasPrefix(cells[0], "#") {
			break
		}
	}
	if s.header == nil && skip > 0 && skip < len(s.Rows) && len(s.Rows[skip-1].cells) == len(s.Rows[skip].cells) && len(s.Rows[skip].cells) > layout.Labels && separated {
		s.strange = &s.Rows[skip-1]
	}
	for _, row := range s.Rows[:skip] {
		s.Title += strings.Join(row.cells, " ") + "\n"
	}
	s.Rows = slices.DeleteFunc(s.Rows[skip:], func(row Row) bool {
		return strings.HasPrefix(row.cells[0], "#") || slices.Equal(row.cells, s.header)
	})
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
