package document

import (
	"math/rand/v2"
	"testing"
)

func TestNearest(t *testing.T) {
	known := []string{"power", "tower", "node1", "cw", "v", "backoff", "backoff_range"}
	for typed, want := range map[string]string{
		"POWER":       "power",
		"pwoer":       "power",
		"towe":        "tower",
		"lower":       "power", // the first of two that are as near
		"backof_rang": "backoff_range",
		"node01":      "node1",
		"node7":       "",
		"x":           "",
		"channel":     "",
	} {
		if got := Nearest(typed, known); got != want {
			t.Errorf("%s is taken for %q, want %q", typed, got, want)
		}
	}
}

// distanceByDefinition tries every way to edit the words' first letters.
func distanceByDefinition(a, b []rune) int {
	if len(a) == 0 || len(b) == 0 {
		return len(a) + len(b)
	}
	best := distanceByDefinition(a[1:], b[1:])
	if a[0] != b[0] {
		best++
	}
	best = min(best, 1+distanceByDefinition(a[1:], b), 1+distanceByDefinition(a, b[1:]))
	if len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0] {
		best = min(best, 1+distanceByDefinition(a[2:], b[2:]))
	}
	return best
}

func TestEditDistanceIsAsDefined(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	word := func() (letters []rune) {
		for range random.IntN(6) {
			letters = append(letters, 'a'+random.Int32N(3))
		}
		return letters
	}
	for range 2000 {
		a, b := word(), word()
		if got, want := editDistance(a, b), distanceByDefinition(a, b); got != want {
			t.Fatalf("from %q to %q is %d, want %d", string(a), string(b), got, want)
		}
	}
}
