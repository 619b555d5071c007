package report

import (
	"encoding/xml"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"pgregory.net/rapid"
)

func TestNumbersAreWrittenToTwoDecimals(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		value := rapid.Float64Range(-2000, 2000).Draw(t, "value")
		var c pageCanvas
		c.writeNumbers(vg.Length(value))
		if got, err := strconv.ParseFloat(string(c.svg), 64); err != nil || math.Abs(got-value) > 0.00501 {
			t.Fatalf("it is written as %s", c.svg)
		}
	})
}

func TestNamesInADrawingStayText(t *testing.T) {
	const name = `"><script>&`
	chart := newTimeChart(name, displayUnit{label: name}, fullWidthChart, 1, 1)
	chart.addLine(name, plotter.XYs{{X: 0, Y: 1}, {X: 1, Y: 2}})
	var svg struct {
		Label string   `xml:"data-y-label,attr"`
		Texts []string `xml:"text"`
		Line  struct {
			Name string `xml:"data-line,attr"`
		} `xml:"g"`
	}
	if err := xml.Unmarshal([]byte(chart.fromZero().SVG()), &svg); err != nil {
		t.Fatal(err)
	}
	if svg.Label != name || svg.Line.Name != name || !slices.Contains(svg.Texts, name) {
		t.Errorf("got %+v", svg)
	}
}

func TestALabelThatIsLongerThanItsAxisIsBroken(t *testing.T) {
	chart := newTimeChart("", displayUnit{label: "goodput of the slowest station (Mb/s)"}, fullWidthChart, 1, 1)
	svg := string(chart.fromZero().SVG())
	if !strings.Contains(svg, ">goodput of the slowest<") || !strings.Contains(svg, ">station (Mb/s)<") {
		t.Errorf("got %s", svg)
	}
}

func TestManyLinesBecomeTheirRangeAndMedian(t *testing.T) {
	got := bandOf([]plotter.XYs{
		{{X: 0, Y: 5}, {X: 1, Y: 5}, {X: 2, Y: 5}},
		{{X: 0, Y: 0}, {X: 2, Y: 20}},
		{{X: 1, Y: 1}},
	})
	want := band{
		lowest:  plotter.XYs{{X: 0, Y: 0}, {X: 1, Y: 1}, {X: 2, Y: 5}},
		median:  plotter.XYs{{X: 0, Y: 2.5}, {X: 1, Y: 5}, {X: 2, Y: 12.5}},
		highest: plotter.XYs{{X: 0, Y: 5}, {X: 1, Y: 10}, {X: 2, Y: 20}},
	}
	if !slices.Equal(got.lowest, want.lowest) || !slices.Equal(got.median, want.median) || !slices.Equal(got.highest, want.highest) {
		t.Errorf("got %v, want %v", got, want)
	}
}
