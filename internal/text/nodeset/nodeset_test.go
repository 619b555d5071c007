package nodeset

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestExpand(t *testing.T) {
	for set, want := range map[string]string{
		"alice":                       "alice",
		"007":                         "007",
		"κόμβος[1-2]":                 "κόμβος1 κόμβος2",
		"node[9-11]":                  "node9 node10 node11",
		"node[009-011]":               "node009 node010 node011",
		"node[1-2]-[1, 3].orbit.org":  "node1-1.orbit.org node1-3.orbit.org node2-1.orbit.org node2-3.orbit.org",
		"a, b[1,4-5],omf.nitos.node1": "a b1 b4 b5 omf.nitos.node1",
	} {
		if got, err := Expand(set); err != nil || strings.Join(got, " ") != want {
			t.Errorf("%s expands to %v, %v; want %s", set, got, err, want)
		}
	}
}

func TestBadSets(t *testing.T) {
	for set, cause := range map[string]string{
		"":                       "empty",
		"a,,b":                   "empty",
		"node[6-1]":              "backwards",
		"node[1-":                "without a ]",
		"node1]":                 "without a [",
		"node[a-c]":              "not a range",
		"n[1-999999999]":         "at most 10000",
		"n[1-200]-[1-200]":       "at most 10000",
		"my node":                "' '",
		"a/#":                    "'/'",
		"=cmd":                   "'='",
		"-1":                     "'-'",
		"host.":                  "ends in a dot",
		strings.Repeat("n", 129): "longer than",
	} {
		if _, err := Expand(set); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("%q gives %v, want an error with %q", set, err, cause)
		}
	}
}

func FuzzEveryNameExpandsToItself(f *testing.F) {
	f.Add("node[1-3]-[01,4],x")
	f.Fuzz(func(t *testing.T, set string) {
		names, _ := Expand(set)
		for _, name := range names {
			if again, err := Expand(name); err != nil || len(again) != 1 || again[0] != name {
				t.Fatalf("%q expands to %q, %v", name, again, err)
			}
		}
	})
}

func TestAShortNameMustBeUnique(t *testing.T) {
	d := NewDirectory([]string{"node1-1.grid.orbit-lab.org", "node1-1.sb1.orbit-lab.org", "node1-2.grid.orbit-lab.org", "omf.nitos.node016", "a", "a.b"})
	for name, want := range map[string]string{"node1-2": "node1-2.grid.orbit-lab.org", "node1-1.sb1": "node1-1.sb1.orbit-lab.org", "node016": "omf.nitos.node016", "a": "a", "node1": "", "node1-1": ""} {
		if got, err := d.Find(name); got != want || (err != nil) != (name == "node1-1") {
			t.Errorf("%s is %q, %v", name, got, err)
		}
	}
	want := []string{"a", "node01", "node1", "node1-2", "node1-10", "node2", "node10", "nodes"}
	backwards := slices.Clone(want)
	slices.Reverse(backwards)
	if slices.SortFunc(backwards, Compare); !slices.Equal(backwards, want) {
		t.Errorf("the order is %v", backwards)
	}
}
