package schema_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
)

var queueKey = schema.Key[int]{
	Name:    "queue",
	Doc:     "How many chunks it holds.",
	Type:    schema.Between(schema.Integer, 4, 100),
	Default: "64",
}

func section(key, text string) *document.Field {
	tree := &document.Value{Place: document.Place{Source: "f", Line: 1}}
	tree.Ensure(key).SetText(text)
	return document.Root(tree)
}

func TestAKeyIsReadAsItIsDeclared(t *testing.T) {
	if got := queueKey.Get(section("other", "1")); got != 64 {
		t.Errorf("the default is %d", got)
	}
	if got := queueKey.Or("8").Get(section("other", "1")); got != 8 {
		t.Errorf("another default is %d", got)
	}
	if got := queueKey.Get(section("queue", "100")); got != 100 {
		t.Errorf("the value is %d", got)
	}
	f := section("queue", "101")
	if _, ok := queueKey.Read(f); ok || fmt.Sprint(f.Err()) != "f:1: queue: 101 is outside the range 4 to 100" {
		t.Errorf("a value beyond the limits gives %v", f.Err())
	}
}

func TestPointerTellsFalseFromAbsent(t *testing.T) {
	down := schema.Key[bool]{Name: "down", Type: schema.Truth}
	if got := down.Pointer(section("down", "no")); got == nil || *got {
		t.Errorf("no gives %v", got)
	}
	if got := down.Pointer(section("other", "no")); got != nil {
		t.Errorf("an absent key gives %v", *got)
	}
}

func TestTheSchemaSaysWhatTheKeyDeclares(t *testing.T) {
	required := schema.Compound{Name: "nodes", Shape: schema.NodeSet, Required: true}
	text, err := schema.JSON("test", schema.Map(queueKey, required))
	if err != nil {
		t.Fatal(err)
	}
	compact, err := json.Marshal(json.RawMessage(text))
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`"description":"How many chunks it holds. From 4 to 100.","default":64`,
		`"minimum":4,"maximum":100`,
		`"required":["nodes"]`,
		`"additionalProperties":false`,
		`"nodePattern":{`, // which only another definition refers to
	} {
		if !strings.Contains(string(compact), want) {
			t.Errorf("it lacks %s:\n%s", want, compact)
		}
	}
}
