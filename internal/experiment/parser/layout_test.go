package parser

import (
	"fmt"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/model/channel"
)

func positions(t *testing.T, seed int, nodes, layout string) (points []channel.Point) {
	t.Helper()
	const file = "seed: %d\nduration: 1s\nnodes: %s\nlayout: %s\napps: {a: {nodes: all, command: [true]}}"
	e, err := Parse("f", fmt.Appendf(nil, file, seed, nodes, layout))
	if err != nil {
		t.Fatal(err)
	}
	for _, node := range e.Nodes {
		points = append(points, *node.At)
	}
	return points
}

func TestLayoutsPlaceNodesInTheirOrder(t *testing.T) {
	for _, c := range []struct {
		nodes, layout string
		want          []channel.Point
	}{
		{nodes: "[a, b, c]", layout: "{line: 25m}", want: []channel.Point{{}, {X: 25}, {X: 50}}},
		{nodes: "{a: , b: {at: [3, 4]}, c: }", layout: "{line: 25m}", want: []channel.Point{{}, {X: 3, Y: 4}, {X: 50}}},
		{nodes: "[a, b, c]", layout: "{grid: 2m}", want: []channel.Point{{}, {X: 2}, {Y: 2}}},
		{nodes: "[node1-1, node3-12.grid.orbit-lab.org]", layout: "{grid: 1m}", want: []channel.Point{{}, {X: 2, Y: 11}}},
	} {
		if got := positions(t, 1, c.nodes, c.layout); !slices.Equal(got, c.want) {
			t.Errorf("%s in %s are at %v, want %v", c.nodes, c.layout, got, c.want)
		}
	}
}

func TestARandomLayoutFollowsTheSeed(t *testing.T) {
	draw := func(seed int) []channel.Point { return positions(t, seed, "n[1-50]", "{random: [100m, 20m]}") }
	first := draw(1)
	if !slices.Equal(first, draw(1)) || slices.Equal(first, draw(2)) {
		t.Error("the positions are not decided by the seed")
	}
	for _, p := range first {
		if p.X < 0 || p.X > 100 || p.Y < 0 || p.Y > 20 {
			t.Errorf("%v is outside the area", p)
		}
	}
}
