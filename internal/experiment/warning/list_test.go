package warning

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

var (
	rounded   = Kind{Name: "rounded", Weight: Note}
	absent    = Kind{Name: "absent", Weight: Caution}
	unreached = Kind{Name: "unreached", Weight: Grave}
)

func lines(l *List) (texts []string) {
	for _, w := range l.Merged() {
		texts = append(texts, w.String())
	}
	return texts
}

func TestLikeWarningsAreMergedAndGraveOnesComeFirst(t *testing.T) {
	var l List
	for _, node := range []string{"a", "b", "a"} {
		l.Add(rounded.At(node, "radios take whole dBm"))
	}
	for power := range 30 {
		l.Add(rounded.At("c", "applied %d dBm", power))
	}
	l.Add(unreached.Of("nothing reached far"))
	want := []string{
		"nothing reached far",
		"a, b: radios take whole dBm",
		"c: applied 0 dBm",
		"c: applied 1 dBm (and 28 more like it)",
	}
	if got := lines(&l); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestNoKindPushesAnotherOut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		kinds := rapid.SliceOf(rapid.SampledFrom([]Kind{rounded, absent, unreached})).Draw(t, "kinds")
		var l List
		for i, kind := range kinds {
			l.Add(kind.At(fmt.Sprint("n", i%3), "text %d", i%40))
		}
		merged := l.Merged()
		for _, kind := range kinds {
			if !slices.ContainsFunc(merged, func(w Warning) bool { return w.Kind == kind }) {
				t.Errorf("%s is missing from %v", kind.Name, merged)
			}
		}
		if !slices.IsSortedFunc(merged, func(a, b Warning) int { return int(b.Weight - a.Weight) }) {
			t.Errorf("a light warning comes before a grave one: %v", merged)
		}
	})
}
