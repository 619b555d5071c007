package yamldoc

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/text/document"
)

func mustParse(t testing.TB, text string) *document.Value {
	t.Helper()
	v, err := Parse("f", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func TestScalarsStayText(t *testing.T) {
	got := mustParse(t, "a: [no, y, 007, 1e3, 0x10, 1_0, '~', true, 12:30]").Inline()
	if want := `{a: [no, y, 007, 1e3, 0x10, 1_0, "~", true, "12:30"]}`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAnchorsAndMerges(t *testing.T) {
	v := mustParse(t, "a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}\nc: *x\n")
	if err := Override(v, "c.p=9", func(*document.Value) {}); err != nil {
		t.Fatal(err)
	}
	if got, want := v.Inline(), "{a: {p: 1, q: 2}, b: {q: 3, p: 1}, c: {p: 9, q: 2}}"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestRefusals(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 10; i++ {
		bomb += fmt.Sprintf("a%d: &a%d [%s]\n", i, i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 10))
	}
	for text, want := range map[string]string{
		"a: 1\nb: 2\na: 3\n":             "f:3: a: duplicate key, first given at f:1",
		"a:\n\tb: 1\n":                   "f:2: not valid YAML: indent with spaces",
		"a: [n[1-3], b]\n":               "put a range in quotes",
		"a: 1\n---\nb: 2\n":              "f:3: a second YAML document",
		"a: *b\n":                        "no anchor &b",
		"a: caf\xe9\n":                   "is not UTF-8",
		"\x7fELF\x00\x00":                "not a text file",
		strings.Repeat("[", 100_000):     "nested more than 32 deep",
		strings.Repeat("- ", 100_000):    "nested more than 32 deep",
		strings.Repeat("#", MaxSize+1):   "larger than 1 MiB",
		strings.Repeat("a: 1\n", 60_000): "keys",
		bomb:                             "once aliases are expanded",
	} {
		if _, err := Parse("f", []byte(text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.40q gives %v, want %q", text, err, want)
		}
	}
}

func TestOverride(t *testing.T) {
	for assignment, want := range map[string]string{
		"a.b=2":       "{a: {b: 2}, l: [p, q], x.y: {z: 1}}",
		"a.c.d=[1,2]": "{a: {b: 1, c: {d: [1, 2]}}, l: [p, q], x.y: {z: 1}}",
		"l.1=r":       "{a: {b: 1}, l: [p, r], x.y: {z: 1}}",
		"l.0=":        "{a: {b: 1}, l: [q], x.y: {z: 1}}",
		"x.y.z=5":     "{a: {b: 1}, l: [p, q], x.y: {z: 5}}",
		"l.2=r":       "--set l.2=r: l: this is a list of 2, whose items are numbered from 0",
		"a.b.c=1":     "--set a.b.c=1: a.b: this is a single value, with no c inside",
		"a":           "--set a: write it as key.key=value, for example allocator.method=none",
	} {
		v := mustParse(t, "a: {b: 1}\nl: [p, q]\nx.y: {z: 1}\n")
		err := Override(v, assignment, func(*document.Value) {})
		got := v.Inline()
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", assignment, got, want)
		}
	}
}

func TestFormatReadsBack(t *testing.T) {
	text := rapid.OneOf(rapid.StringMatching(`[a-z0-9]{1,12}`), rapid.StringMatching(`[!-~]([ -~é−]{0,30}[!-~])?`)).
		Filter(func(s string) bool { return s != "<<" })
	var tree func(t *rapid.T, kind document.Kind, depth int) *document.Value
	tree = func(t *rapid.T, kind document.Kind, depth int) *document.Value {
		v := &document.Value{Kind: kind}
		if kind == document.Scalar {
			v.Text = text.Draw(t, "text")
			return v
		}
		for _, key := range rapid.SliceOfNDistinct(text, 1, 5, rapid.ID).Draw(t, "keys") {
			child := tree(t, document.Kind(rapid.IntRange(int(document.Scalar), min(int(document.Map), int(document.Scalar)+depth)).Draw(t, "kind")), depth-1)
			if kind == document.Map {
				child.Key = key
			}
			v.Children = append(v.Children, child)
		}
		return v
	}
	rapid.Check(t, func(t *rapid.T) {
		v := tree(t, document.Map, 4)
		again, err := Parse("f", v.Format())
		if err != nil || again.Inline() != v.Inline() {
			t.Fatalf("%s\nreads back with %v", v.Format(), err)
		}
	})
}

func TestNearest(t *testing.T) {
	known := []string{"power", "power_range", "duration", "cw", "node1"}
	for word, want := range map[string]string{"pwoer": "power", "Duration": "duration", "power-range": "power_range", "nod1": "node1", "node01": "node1", "node7": "", "colour": "", "x": ""} {
		if got := document.Nearest(word, known); got != want {
			t.Errorf("%q suggests %q, want %q", word, got, want)
		}
	}
}

func BenchmarkParseAtTheLimits(b *testing.B) {
	var keys, flow strings.Builder
	for i := range maxKeys - 1 {
		fmt.Fprintf(&keys, "k%d: 1\n", i)
		fmt.Fprintf(&flow, "k%d: 1, ", i)
	}
	for name, text := range map[string]string{
		"keys": keys.String(), "flow-map": "{" + flow.String() + "z: 1}",
		"items": strings.Repeat("- 1\n", MaxSize/4), "flow-list": "[" + strings.Repeat("1, ", MaxSize/3-2) + "1]",
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				Parse("f", []byte(text))
			}
		})
	}
}
