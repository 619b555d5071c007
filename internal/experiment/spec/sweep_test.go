package spec

import (
	"slices"
	"strings"
	"testing"
)

func TestTheLastAxisChangesFastest(t *testing.T) {
	sweep := Sweep{Axes: []Axis{{Values: []string{"a", "b"}}, {Values: []string{"1", "2", "3"}}}}
	var points []string
	for point := range sweep.Points() {
		points = append(points, strings.Join(sweep.Values(point), ""))
	}
	if want := []string{"a1", "a2", "a3", "b1", "b2", "b3"}; !slices.Equal(points, want) {
		t.Errorf("the points are %v", points)
	}
}

func TestAHugeSweepDoesNotOverflow(t *testing.T) {
	sweep := Sweep{Axes: slices.Repeat([]Axis{{Values: []string{"a", "b"}}}, 64)}
	if points := sweep.Points(); points <= MaxPoints {
		t.Errorf("2^64 points count as %d", points)
	}
}
