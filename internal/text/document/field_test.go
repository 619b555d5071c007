package document

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
)

// mapOf makes a map of scalars from entries such as "a=1", with the first on line 1.
func mapOf(entries ...string) *Value {
	tree := &Value{Kind: Map, Place: Place{Source: "f", Line: 1}}
	for i, entry := range entries {
		key, text, _ := strings.Cut(entry, "=")
		place := Place{Source: "f", Line: i + 1}
		tree.Children = append(tree.Children, &Value{Kind: Scalar, Key: key, Text: text, Place: place})
	}
	return tree
}

func wantProblems(t *testing.T, f *Field, lines ...string) {
	t.Helper()
	if got, want := fmt.Sprint(f.Err()), strings.Join(lines, "\n"); got != want {
		t.Errorf("the problems are\n%s\nand should be\n%s", got, want)
	}
}

func TestAMisspeltKeyIsNotAlsoMissing(t *testing.T) {
	root := Root(mapOf("seed=1", "duraton=5s"))
	root.Key("seed")
	root.Required("duration")
	root.Required("nodes")
	root.Close()
	wantProblems(t, root,
		"f:1: nodes: this key is required",
		`f:2: duraton: unknown key "duraton"; did you mean "duration"?`)
}

func TestLookingAtAKeyDoesNotMakeItKnown(t *testing.T) {
	root := Root(mapOf("x=1"))
	if !root.Has("x") || root.Has("y") {
		t.Error("Has is wrong")
	}
	root.Close()
	wantProblems(t, root, `f:1: x: unknown key "x"`)
}

func TestDefaultsAreWrittenIntoTheTree(t *testing.T) {
	tree := mapOf("seed=7")
	root := Root(tree)
	seed := Get(root.Key("seed").Or("1"), strconv.Atoi)
	queue := Get(root.Key("policy").Key("queue").Or("64"), strconv.Atoi)
	if seed != 7 || queue != 64 {
		t.Errorf("the seed is %d and the queue %d", seed, queue)
	}
	if got := string(tree.Format()); got != "seed: 7\npolicy:\n  queue: 64\n" {
		t.Errorf("the tree is\n%s", got)
	}
}

func TestProblemsAreInOrderOfLineAndEachIsGivenOnce(t *testing.T) {
	root := Root(mapOf("a=1", "b=x:y"))
	root.Key("b").Key("inner")
	root.Key("b").Key("other")
	Pair(root.Key("a"), "[1, 2]", strconv.Atoi)
	wantProblems(t, root,
		"f:1: a: expected a list of two, such as [1, 2]",
		"f:2: b: expected a map, found a single value (a colon needs a space after it)")
}

func TestOnlyTenProblemsAreShown(t *testing.T) {
	root := Root(mapOf())
	for i := range 50 {
		root.Fail("problem %d", i)
	}
	lines := strings.Split(root.Err().Error(), "\n")
	if len(lines) != 11 || lines[10] != "and more" {
		t.Errorf("the lines are %q", lines)
	}
}

func TestACopySharesNothing(t *testing.T) {
	tree := mapOf("a=1")
	tree.Ensure("b").SetList("x", "null")
	copied := tree.Copy()
	copied.Child("b").Children[0].SetText("changed")
	copied.Remove("a")
	if got := tree.Inline(); got != `{a: 1, b: [x, "null"]}` {
		t.Errorf("the original is now %s", got)
	}
}
