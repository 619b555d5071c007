package sheet

import (
	"slices"
	"strings"
	"unicode"
)

// findHeader takes the title and the header off the rows. If no row names a known column, it returns
// the one that looks like a header all the same, or nil.
func (s *Sheet) findHeader(layout Layout) (unknownHeader *Row) {
	firstData := s.findKnownHeader(layout)
	if s.header == nil {
		firstData = s.findFirstData(layout)
		unknownHeader = s.headerLike(layout, firstData)
	}
	for _, row := range s.Rows[:firstData] {
		s.Title += strings.Join(row.cells, " ") + "\n"
	}
	s.Rows = slices.DeleteFunc(s.Rows[firstData:], func(row Row) bool {
		return row.isComment() || slices.Equal(row.cells, s.header)
	})
	return unknownHeader
}

func (s *Sheet) topRows() []Row { return s.Rows[:min(len(s.Rows), maxTitle)] }

// findKnownHeader returns the index of the row after the header. A title may name columns too,
// so of several such rows it takes the last.
func (s *Sheet) findKnownHeader(layout Layout) (next int) {
	for i, row := range s.topRows() {
		places, isHeader := matchColumns(layout, row.cells)
		if isHeader {
			s.header = row.cells
			s.places = places
			next = i + 1
		} else if s.header != nil && !row.isComment() {
			break
		}
	}
	return next
}

// findFirstData passes over only what cannot be a mistyped row.
func (s *Sheet) findFirstData(layout Layout) int {
	top := s.topRows()
	for i, row := range top {
		if len(row.cells) > layout.Labels && hasDigit(row.cells[layout.Labels]) && !row.isComment() {
			return i
		}
	}
	return len(top)
}

// headerLike returns the row above the data, if it has as many cells and is no comment.
func (s *Sheet) headerLike(layout Layout, firstData int) *Row {
	if firstData == 0 || firstData == len(s.Rows) {
		return nil
	}
	above := s.Rows[firstData-1]
	width := len(s.Rows[firstData].cells)
	if len(above.cells) != width || width <= layout.Labels || above.isComment() {
		return nil
	}
	return &above
}

// matchColumns returns the cell that names each of the layout's columns, or -1.
func matchColumns(layout Layout, cells []string) (places []int, isHeader bool) {
	places = slices.Repeat([]int{-1}, len(layout.Columns))
	// The last column chooses first, so that "tx power" is a power and not a sender.
	for i, column := range slices.Backward(layout.Columns) {
		places[i] = findColumn(column, cells, places)
	}
	// A column of names that has an unknown heading is taken to be in its usual place.
	for label := range layout.Labels {
		if places[label] < 0 && !slices.Contains(places, label) {
			places[label] = label
		}
	}
	namesValues := slices.Max(places[layout.Labels:]) >= 0
	return places, namesValues && len(cells) > layout.Labels
}

// findColumn tries a column's names in their order, so that "name" beats "id".
func findColumn(column Column, cells []string, taken []int) int {
	for _, name := range column {
		for at, cell := range cells {
			if !slices.Contains(taken, at) && isHeading(cell, name) {
				return at
			}
		}
	}
	return -1
}

// isHeading reports whether a cell starts with the words of a name. One with a digit is data, such as node1.
func isHeading(cell, name string) bool {
	typed, known := words(cell), words(name)
	return len(typed) >= len(known) && slices.Equal(typed[:len(known)], known) && !hasDigit(cell)
}

func words(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) })
}

func hasDigit(text string) bool { return strings.ContainsAny(text, "0123456789") }
