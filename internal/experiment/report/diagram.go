package report

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
)

// A diagram places the nodes of a file that gives no positions.
type diagram struct {
	// points are by node. They run from 0 to 1 across the drawing, and from 0 to 1 up it.
	points []channel.Point
	size   size
	note   string
	// isRing says that it must not be stretched.
	isRing bool
}

// diagramOf has layers for a network with edges, and a ring for one without.
func diagramOf(e *spec.Experiment, edges [][2]int) diagram {
	if edges == nil {
		return ringDiagram(len(e.Nodes))
	}
	best := layeringFor(e, e.Flows, edges)
	if len(e.Flows) > 1 && len(e.Nodes) <= maxRoomyNodes {
		// Flows that run across each other may be clearest in the layers of only one of them.
		for i := range firstOf(e.Flows, maxPlottedFlows) {
			if other := layeringFor(e, e.Flows[i:i+1], edges); other.tangles() < best.tangles() {
				best = other
			}
		}
	}
	return layeredDiagram(best)
}

// layeringFor starts from those sources of some flows that no other source feeds.
func layeringFor(whole *spec.Experiment, flows []spec.Flow, edges [][2]int) *layering {
	e := &spec.Experiment{Nodes: whole.Nodes, Flows: flows}
	hops := distinctHops(e)
	isReceiver := make([]bool, len(e.Nodes))
	var roots []int
	for node, role := range rolesOf(e) {
		isReceiver[node] = role.receives
		isEntered := slices.ContainsFunc(hops, func(hop spec.Hop) bool { return hop.To == node })
		if role.sends && !role.receives && !isEntered {
			roots = append(roots, node)
		}
	}
	if roots == nil && len(flows) > 0 {
		roots = []int{flows[0].Source}
	}
	return newLayering(len(e.Nodes), edges, roots, isReceiver)
}

// ringDiagram places nodes clockwise, from the left.
func ringDiagram(nodes int) diagram {
	d := diagram{size: layoutChart, isRing: true, note: "The file gives no positions, so the nodes are drawn in a ring."}
	for i := range nodes {
		sin, cos := math.Sincos(math.Pi - 2*math.Pi*float64(i)/float64(nodes))
		d.points = append(d.points, channel.Point{X: (1 + cos) / 2, Y: (1 + sin) / 2})
	}
	return d
}

// layeredDiagram runs downwards, as a textbook's does. A chain or a large network runs to the right,
// where a long list of names has room.
func layeredDiagram(l *layering) diagram {
	const mostDownwards = 6 // layers, and places across them
	depth, breadth := float64(len(l.layers)), l.breadth()
	downwards := breadth > 1 && breadth <= mostDownwards && depth <= mostDownwards
	d := diagram{size: layoutChart, note: "The file gives no positions, so this is only a diagram."}
	if !downwards {
		d.size = sidewaysSize(len(l.layers), breadth)
	}
	first := slices.Min(l.across)
	for node, layer := range l.layerOf {
		along := shareOf(float64(layer), depth-1)
		across := shareOf(l.across[node]-first, breadth-1)
		point := channel.Point{X: along, Y: 1 - across}
		if downwards {
			point = channel.Point{X: across, Y: 1 - along}
		}
		d.points = append(d.points, point)
	}
	return d
}

// shareOf is a half if there is only one place.
func shareOf(place, last float64) float64 {
	if last == 0 {
		return 0.5
	}
	return place / last
}

func sidewaysSize(layers int, breadth float64) size {
	const ( // points
		margins             = 70
		roomyRow, narrowRow = 60, 12
		roomyHeight         = 320
		greatestHeight      = 1600
	)
	const mostInHalfWidth = 5 // layers
	height := max(min(roomyRow*(breadth-1), roomyHeight), narrowRow*breadth) + margins
	s := size{width: fullWidthChart.width, height: vg.Length(min(height, greatestHeight))}
	if layers <= mostInHalfWidth && breadth <= mostInHalfWidth {
		s.width = halfWidthChart.width
	}
	return s
}
