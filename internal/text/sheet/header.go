package sheet

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// findHeader takes the title, the header and any row of units off the top rows. If no row names a known
// column, it also returns the one that looks like a header all the same, or nil.
func (s *Sheet) findHeader(layout Layout, top []Row) (data []Row, unknownHeader *Row) {
	candidates := top[:min(len(top), maxTitle)]
	firstData := s.findKnownHeader(layout, candidates)
	if s.header == nil {
		firstData = findFirstData(layout, candidates)
		unknownHeader = headerLike(layout, top, firstData)
	}
	for _, row := range top[:firstData] {
		s.Title += strings.Join(row.cells, " ") + "\n"
	}
	data = slices.DeleteFunc(top[firstData:], func(row Row) bool { return !s.isData(row) })
	if s.header != nil && len(data) > 0 && s.isRowOfUnits(layout, data[0]) {
		for _, cell := range data[0].cells {
			s.units = append(s.units, strings.Trim(cell, "()[]- "))
		}
		data = data[1:]
	}
	return data, unknownHeader
}

// findKnownHeader returns the index of the row after the header. A title may name columns too,
// so of several such rows it takes the last.
func (s *Sheet) findKnownHeader(layout Layout, candidates []Row) (next int) {
	for i, row := range candidates {
		if s.header != nil && s.isRowOfUnits(layout, row) {
			break // A unit such as dBm may also be the name of a column.
		}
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

var unitCell = regexp.MustCompile(`(?i)^[(\[]? *` +
	`([mck]?m|met(er|re)s?|ft|feet|in|dbm?|m?w|%|percent|[kmg]?(bps|b/s|bit/s)|b|bytes)` +
	` *[)\]]?$`)

// isRowOfUnits reports whether a row has units where the header promises numbers, and no number.
func (s *Sheet) isRowOfUnits(layout Layout, row Row) bool {
	if findColumn(layout.Columns[0], row.cells, nil) >= 0 {
		return false // It is a header.
	}
	hasUnit := false
	for column := layout.Labels; column < len(layout.Columns); column++ {
		cell := s.Text(row, column)
		if hasDigit(cell) {
			return false
		}
		hasUnit = hasUnit || unitCell.MatchString(cell)
	}
	return hasUnit
}

// findFirstData passes over only what cannot be a mistyped row.
func findFirstData(layout Layout, candidates []Row) int {
	for i, row := range candidates {
		if len(row.cells) > layout.Labels && hasDigit(row.cells[layout.Labels]) && !row.isComment() {
			return i
		}
	}
	return len(candidates)
}

// headerLike returns the row above the data, if it has as many cells and is no comment.
func headerLike(layout Layout, top []Row, firstData int) *Row {
	if firstData == 0 || firstData == len(top) {
		return nil
	}
	above := top[firstData-1]
	width := len(top[firstData].cells)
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
