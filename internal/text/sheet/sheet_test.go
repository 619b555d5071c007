package sheet

import (
	"fmt"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/text/plaintext"
	"github.com/airloop/airloop/internal/text/quantity"
)

var heights = Layout{Labels: 1, Columns: []Column{{"name", "id"}, {"height"}}}

func read(text string) (*Sheet, error) {
	packed, err := plaintext.Pack("f", strings.NewReader(text), MaxSize)
	if err != nil {
		return nil, err
	}
	return Read("f", packed, heights)
}

func TestOneTableInManyDialects(t *testing.T) {
	for _, text := range []string{
		"a,1.5\nb,2\n",
		"name;height\na;1,5\n\nb;2;;\n",
		"Measured in May\n\n# Height (m)\tName\n1.5\ta\n# a remark\n2\tb\n",
		"id|name|height\n7|a|1.5\nid|name|height\n8|b|2\n",
		"\"name\", \"height\"\r\n\"a\", \"1,5\"\r\nb, 2\r\n",
		"name,height\r,m\ra,1.5\rb,2",
		"a   1.5\nb 2\n",
	} {
		table, err := read(text)
		if err != nil {
			t.Errorf("%q: %v", text, err)
			continue
		}
		got := ""
		for row := range table.Rows() {
			height, err := Value(table, row, 1, "m", quantity.Metres)
			if err != nil || height == nil {
				t.Fatalf("%q: line %d has no height: %v", text, row.Line, err)
			}
			got += fmt.Sprintf("%s=%g ", table.Text(row, 0), *height)
		}
		if got != "a=1.5 b=2 " {
			t.Errorf("%q gives %s", text, got)
		}
	}
}

func TestACommaThatMayMarkThousandsIsRefused(t *testing.T) {
	table, err := read("a;1,500\n")
	if err != nil {
		t.Fatal(err)
	}
	if height, err := Value(table, table.First, 1, "m", quantity.Metres); err == nil {
		t.Errorf("it is read as %g", *height)
	}
}

func TestAnUnknownColumnIsNamed(t *testing.T) {
	_, err := read("name,weight\na,1\n")
	if fmt.Sprint(err) != `f:1: unknown column "weight": expected one of height` {
		t.Errorf("the error is %v", err)
	}
}

func TestWriteDisarmsFormulasAndNotNumbers(t *testing.T) {
	var out strings.Builder
	err := Write(&out, [][]string{{"=A1", "-70", "-a", "@x", ""}})
	if err != nil || out.String() != "'=A1,-70,'-a,'@x,\n" {
		t.Errorf("it wrote %q, %v", out.String(), err)
	}
}
