package parser

import (
	"strings"
	"testing"
)

func TestAnEmptyOverrideRemovesAFlowOrAnApp(t *testing.T) {
	file := []byte(`
duration: 1s
nodes: [a, b]
flows:
  first: {transport: coded, source: a, receivers: b}
  second: {transport: coded, source: b, receivers: a}
apps:
  greeting: {nodes: a, command: [echo]}
`)
	e, err := Parse("f", file, "flows.first=", "apps.greeting=")
	if err != nil {
		t.Fatal(err)
	}
	if len(e.Flows) != 1 || e.Flows[0].Name != "second" || len(e.Apps) > 0 || strings.Contains(string(e.Text), "first") {
		t.Errorf("what is left is:\n%s", e.Text)
	}
	if _, err := Parse("f", file, "flows.first=", "flows.second="); err != nil {
		t.Errorf("the app alone is refused: %v", err)
	}
	if _, err := Parse("f", file, "flows.frist="); err == nil {
		t.Error("a misspelt flow is not noticed")
	}
}
