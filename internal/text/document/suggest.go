package document

import (
	"fmt"
	"regexp"
	"strings"
)

const (
	// maxListed is the most choices that a message lists.
	maxListed = 32
	// A slip of the hand changes about one letter in lettersPerSlip, and at most maxSlips in all.
	lettersPerSlip = 3
	maxSlips       = 3
)

// Unknown says that a word is none of those known, with the likeliest fix.
func Unknown(what, word string, known []string) string {
	message := fmt.Sprintf("unknown %s %.80q", what, word)
	if nearest := Nearest(word, known); nearest != "" {
		return fmt.Sprintf("%s; did you mean %q?", message, nearest)
	}
	if len(known) == 0 || len(known) > maxListed {
		return message
	}
	return fmt.Sprintf("%s; choose from %s", message, strings.Join(known, ", "))
}

// Nearest returns the known word that this one could be a slip for, or "".
func Nearest(word string, known []string) string {
	typed := []rune(strings.ToLower(word))
	allowed := min(max(1, (len(typed)+1)/lettersPerSlip), maxSlips)
	nearest := ""
	for _, candidate := range known {
		meant := []rune(strings.ToLower(candidate))
		longer := max(len(meant), len(typed))
		shorter := min(len(meant), len(typed))
		if longer-shorter > allowed {
			continue
		}
		distance := editDistance(typed, meant)
		sharesSomething := distance < longer
		if distance <= allowed && sharesSomething && !differOnlyInNumber(word, candidate) {
			nearest = candidate
			allowed = distance - 1 // a later one must be nearer
		}
	}
	return nearest
}

var (
	digits       = regexp.MustCompile(`\d+`)
	leadingZeros = regexp.MustCompile(`(^|\D)0+`)
)

// differOnlyInNumber reports whether two words are like node7 and node1: no slip, but
// two different things.
func differOnlyInNumber(a, b string) bool {
	return digits.ReplaceAllString(a, "#") == digits.ReplaceAllString(b, "#") &&
		leadingZeros.ReplaceAllString(a, "$1") != leadingZeros.ReplaceAllString(b, "$1")
}

// editDistance counts insertions, deletions, changes and swaps of neighbours: the optimal string alignment distance.
func editDistance(a, b []rune) int {
	// These are three rows of the table of distances between the prefixes of a and those of b.
	twoAbove := make([]int, len(b)+1)
	above := make([]int, len(b)+1)
	row := make([]int, len(b)+1)
	for j := range above {
		above[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			change := 1
			if a[i] == b[j] {
				change = 0
			}
			row[j+1] = min(above[j+1]+1, row[j]+1, above[j]+change)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], twoAbove[j-1]+1)
			}
		}
		twoAbove, above, row = above, row, twoAbove
	}
	return above[len(b)]
}
