package document

import (
	"fmt"
	"regexp"
	"strings"
)

// Unknown says that a word is none of those known, with the likeliest fix.
func Unknown(what, word string, known []string) string {
	const listed = 32
	message := fmt.Sprintf("unknown %s %.80q", what, word)
	if nearest := Nearest(word, known); nearest != "" {
		return fmt.Sprintf("%s; did you mean %q?", message, nearest)
	}
	if len(known) == 0 || len(known) > listed {
		return message
	}
	return fmt.Sprintf("%s; choose from %s", message, strings.Join(known, ", "))
}

// Nearest returns the known word that this one could be a slip for, or "".
func Nearest(word string, known []string) string {
	typed := []rune(strings.ToLower(word))
	nearest, least := "", min(max(1, (len(typed)+1)/3), 3)+1
	for _, candidate := range known {
		meant := []rune(strings.ToLower(candidate))
		if max(len(meant)-len(typed), len(typed)-len(meant)) >= least {
			continue
		}
		if d := edits(typed, meant); d < least && d < max(len(meant), len(typed)) && !otherNumber(word, candidate) {
			nearest, least = candidate, d
		}
	}
	return nearest
}

var (
	digits       = regexp.MustCompile(`\d+`)
	leadingZeros = regexp.MustCompile(`(^|\D)0+`)
)

// otherNumber reports whether two words are like node7 and node1: no slip, but
// two different things.
func otherNumber(a, b string) bool {
	return digits.ReplaceAllString(a, "#") == digits.ReplaceAllString(b, "#") &&
		leadingZeros.ReplaceAllString(a, "$1") != leadingZeros.ReplaceAllString(b, "$1")
}

// edits counts insertions, deletions, changes and swaps of neighbours.
func edits(a, b []rune) int {
	before, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			change := 1
			if a[i] == b[j] {
				change = 0
			}
			row[j+1] = min(last[j+1]+1, row[j]+1, last[j]+change)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], before[j-1]+1)
			}
		}
		before, last, row = last, row, before
	}
	return last[len(b)]
}
