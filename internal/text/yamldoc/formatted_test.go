package yamldoc

import (
	"bytes"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/text/document"
)

// randomTree has about so many values, in maps and lists of very different sizes.
func randomTree(random *rand.Rand, kind document.Kind, values int) *document.Value {
	tree := &document.Value{Kind: kind}
	for left := values; left > 0; {
		size := 1 + random.IntN(min(left, 4))
		if random.IntN(len(tree.Children)+2) == 0 {
			size = 1 + random.IntN(left)/4
		}
		left -= size
		child := new(document.Value)
		child.SetText("a: value #" + strconv.Itoa(left))
		if size > 1 {
			child = randomTree(random, []document.Kind{document.Map, document.List}[random.IntN(2)], size-1)
		}
		if kind == document.Map {
			child.Key = "key" + strconv.Itoa(len(tree.Children))
		}
		tree.Children = append(tree.Children, child)
	}
	return tree
}

func TestAFormattedTreePastTheLimitsReadsBack(t *testing.T) {
	for seed := range uint64(2) {
		text := randomTree(rand.New(rand.NewPCG(seed, 0)), document.Map, 80_000).Format()
		if _, err := Parse("e.yaml", text); err == nil {
			t.Fatalf("%d bytes are within the usual limits", len(text))
		}
		tree, err := ParseFormatted("e.yaml", text)
		if err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(tree.Format(), text) {
			t.Errorf("seed %d reads back as another tree", seed)
		}
	}
}

func TestAFaultLateInAFormattedFileIsPlaced(t *testing.T) {
	text := "links:\n" + strings.Repeat("  - {from: a, to: b}\n", 9000) + "  - {from: a, from: b}\n"
	_, err := ParseFormatted("e.yaml", []byte(text))
	if err == nil || !strings.Contains(err.Error(), "e.yaml:9002") {
		t.Errorf("the error is %v", err)
	}
}
