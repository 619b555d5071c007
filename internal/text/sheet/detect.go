package sheet

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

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
