package results

import (
	"reflect"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/experiment/spec"
)

func TestHopsAreDescribedAsPaths(t *testing.T) {
	names := []string{"a", "b", "c", "d"}
	for want, trees := range map[string][]spec.Tree{
		"":                 nil,
		"a > b":            {{{From: 0, To: 1}}},
		"a > b > c, b > d": {{{From: 0, To: 1}, {From: 1, To: 2}, {From: 1, To: 3}}},
		"a > b > d, a > c": {{{From: 0, To: 1}, {From: 0, To: 2}, {From: 1, To: 3}}},
		"a > b; a > c > b > d": {
			{{From: 0, To: 1}},
			{{From: 0, To: 2}, {From: 2, To: 1}, {From: 1, To: 3}},
		},
	} {
		hops := HopsOf(names, trees)
		before := slices.Clone(hops)
		if got := DescribeHops(hops); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
		if !slices.Equal(hops, before) {
			t.Errorf("describing %v has changed it to %v", before, hops)
		}
	}
}

func TestAHiddenPairIsAddedByName(t *testing.T) {
	var s Summary
	s.AddHidden([]string{"a", "b", "c", "d"}, [2]int{0, 3}, []int{1, 2})
	want := []HiddenPair{{Senders: [2]string{"a", "d"}, At: []string{"b", "c"}}}
	if !reflect.DeepEqual(s.Hidden, want) {
		t.Errorf("got %v, want %v", s.Hidden, want)
	}
}

func TestASummaryListsAtMostAHundredHiddenPairs(t *testing.T) {
	var s Summary
	for range 150 {
		s.AddHidden([]string{"a", "b", "c"}, [2]int{0, 2}, []int{1})
	}
	if len(s.Hidden) != 100 {
		t.Errorf("it lists %d", len(s.Hidden))
	}
}

func TestHopsThatLeadBackAreNotDescribedAsALoop(t *testing.T) {
	hops := []Hop{{From: "a", To: "b"}, {From: "b", To: "a"}, {From: "b", To: "c"}}
	if got, want := DescribeHops(hops), "a > b > c, b > a"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
