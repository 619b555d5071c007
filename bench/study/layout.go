package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/optimum"
)

// In every random layout, node1 multicasts to this many of the last nodes.
const receiverCount = 3

// A place is a node's position, in metres.
type place struct{ x, y float64 }

// randomPlaces spreads nodes evenly at random on a floor.
func randomPlaces(random *rand.Rand, count int) []place {
	const width, depth = 40, 28 // metres
	places := make([]place, count)
	for i := range places {
		places[i] = place{x: width * random.Float64(), y: depth * random.Float64()}
	}
	return places
}

// nodesSection returns the part of an experiment file that puts node1, node2 and so on at the places.
func nodesSection(places []place) string {
	var text strings.Builder
	text.WriteString("nodes:\n")
	for i, p := range places {
		fmt.Fprintf(&text, "  node%d: {at: [%.1f, %.1f]}\n", i+1, p.x, p.y)
	}
	return text.String()
}

// lastNodes names the receivers in a layout of count nodes.
func lastNodes(count int) string {
	return fmt.Sprintf("node[%d-%d]", count-receiverCount+1, count)
}

// worstOptimum returns what the model's best settings give the worst receiver, in packets a second.
func worstOptimum(e *spec.Experiment) float64 {
	return slices.Min(optimum.New(e).Rates()[0])
}
