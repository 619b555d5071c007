// Package nodeset expands sets of names such as node[1-4]-[1,3], and says what
// a name may hold.
package nodeset

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Limits on what a set may expand to.
const (
	MaxNames       = 10000
	maxNameLength  = 128 // bytes
	maxBoundDigits = 10
)

// Regular expressions for the characters of a name and of a set. They let through all beyond ASCII,
// because the languages that read a JSON Schema have no common way to say "any letter".
const (
	NamePattern = `^` + firstPattern + laterPattern + `*$`
	SetPattern  = `^\s*(` + firstPattern + `|\[)(` + laterPattern + `|[\[\],\s])*$`

	firstPattern = `([A-Za-z0-9]|[^\x00-\x7f])`
	laterPattern = `([A-Za-z0-9._-]|[^\x00-\x7f])`
)

// CheckName accepts names that are safe as they stand in a topic, a file name
// and a spreadsheet cell.
func CheckName(name string) error {
	if name == "" {
		return fmt.Errorf("a name is empty")
	}
	if len(name) > maxNameLength {
		return fmt.Errorf("the name %.20q… is longer than %d bytes", name, maxNameLength)
	}
	for i, r := range name {
		mayStart := unicode.IsLetter(r) || unicode.IsDigit(r)
		mayFollow := strings.ContainsRune("._-", r) || unicode.IsMark(r)
		if !mayStart && (i == 0 || !mayFollow) {
			return fmt.Errorf("the name %q holds %q: "+
				"names start with a letter or digit, and go on with those, '.', '-' and '_'", name, r)
		}
	}
	if strings.HasSuffix(name, ".") {
		return fmt.Errorf("the name %q ends in a dot", name)
	}
	return nil
}

// Expand lists the names of a set, in order. Commas outside brackets separate
// patterns. A bound with leading zeros sets the width of its range.
func Expand(set string) ([]string, error) {
	var names []string
	// stems are the beginnings of the names that the pattern in hand stands for.
	stems := []string{""}
	for rest := set + ","; rest != ""; {
		at := strings.IndexAny(rest, "[],")
		choices := []string{strings.TrimSpace(rest[:at])}
		mark := rest[at]
		rest = rest[at+1:]
		switch mark {
		case ']':
			return nil, fmt.Errorf("%q has a ] without a [", set)
		case '[':
			inside, after, closed := strings.Cut(rest, "]")
			if !closed {
				return nil, fmt.Errorf("%q has a [ without a ]", set)
			}
			var err error
			if choices, err = numbered(choices[0], inside); err != nil {
				return nil, fmt.Errorf("%.60q: %w", set, err)
			}
			rest = after
		}
		if len(names)+len(stems)*len(choices) > MaxNames {
			return nil, fmt.Errorf("%.60q: %w", set, errTooMany)
		}
		if len(stems[0])+len(choices[0]) > maxNameLength {
			return nil, CheckName(stems[0] + choices[0])
		}
		stems = product(stems, choices)
		if mark == ',' {
			names = append(names, stems...)
			stems = []string{""}
		}
	}
	for _, name := range names {
		if err := CheckName(name); err != nil {
			return nil, err
		}
	}
	return names, nil
}

var errTooMany = fmt.Errorf("a set may hold at most %d names", MaxNames)

// numbered appends to the prefix each number of ranges such as 1-3,7.
func numbered(prefix, ranges string) ([]string, error) {
	if len(prefix) > maxNameLength {
		return nil, CheckName(prefix)
	}
	var names []string
	for span := range strings.SplitSeq(strings.ReplaceAll(ranges, "\u2013", "-"), ",") {
		low, high, isRange := strings.Cut(span, "-")
		if !isRange {
			high = low
		}
		low, high = strings.TrimSpace(low), strings.TrimSpace(high)
		first, errFirst := strconv.ParseUint(low, 10, 31)
		last, errLast := strconv.ParseUint(high, 10, 31)
		switch {
		case errFirst != nil || errLast != nil || len(low) > maxBoundDigits:
			return nil, fmt.Errorf("[%.20s] is not a range such as [1-6] or [1,3]", span)
		case first > last:
			return nil, fmt.Errorf("the range [%s] runs backwards", span)
		case uint64(len(names))+last-first >= MaxNames:
			return nil, errTooMany
		}
		for n := first; n <= last; n++ {
			names = append(names, prefix+padded(int(n), len(low)))
		}
	}
	return names, nil
}

// product joins each stem to each ending.
func product(stems, endings []string) []string {
	names := make([]string, 0, len(stems)*len(endings))
	for _, stem := range stems {
		for _, ending := range endings {
			names = append(names, stem+ending)
		}
	}
	return names
}

// Brief joins names for a message, leaving out all but the first few.
func Brief(names []string) string {
	const most = 8
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
