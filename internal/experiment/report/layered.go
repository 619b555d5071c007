package report

import (
	"cmp"
	"slices"

	"gonum.org/v1/plot/vg"
)

// A layering arranges a network that has no positions, so that traffic runs from the first layer
// to the last. It follows Sugiyama, Tagawa and Toda (1981), and places a tree as Wetherell and
// Shannon (1979) do.
type layering struct {
	// These are by node.
	neighbours [][]int
	layerOf    []int
	// across is a node's place within its layer. Two in one layer are at least 1 apart.
	across []float64

	// layers holds the nodes of each.
	layers [][]int
}

const unplaced = -1

// newLayering starts from some roots, and puts a receiver after all the nodes that could feed it.
func newLayering(nodes int, edges [][2]int, roots []int, isReceiver []bool) *layering {
	l := &layering{
		neighbours: make([][]int, nodes),
		layerOf:    slices.Repeat([]int{unplaced}, nodes),
		across:     make([]float64, nodes),
	}
	for _, edge := range edges {
		a, b := edge[0], edge[1]
		if a != b && !slices.Contains(l.neighbours[a], b) {
			l.neighbours[a] = append(l.neighbours[a], b)
			l.neighbours[b] = append(l.neighbours[b], a)
		}
	}
	l.growFrom(roots, isReceiver)
	for node := range nodes {
		if l.layerOf[node] == unplaced {
			l.growFrom([]int{node}, isReceiver)
		}
	}
	if l.isForest() {
		l.placeTrees()
	} else {
		l.placeByNeighbours()
	}
	return l
}

func (l *layering) put(node, layer int) {
	l.layerOf[node] = layer
	l.layers = reaching(l.layers, layer)
	l.layers[layer] = append(l.layers[layer], node)
}

// growFrom goes breadth first, but holds back each receiver until nothing else can be reached.
func (l *layering) growFrom(roots []int, isReceiver []bool) {
	for _, root := range roots {
		l.put(root, 0)
	}
	for front := slices.Clone(roots); len(front) > 0; {
		var held []int
		for i := 0; i < len(front); i++ {
			for _, next := range l.neighbours[front[i]] {
				switch {
				case l.layerOf[next] != unplaced || slices.Contains(held, next):
				case isReceiver[next]:
					held = append(held, next)
				default:
					l.put(next, l.layerOf[front[i]]+1)
					front = append(front, next)
				}
			}
		}
		l.putAfterNeighbours(held)
		front = held
	}
}

// putAfterNeighbours finds all the layers first, so that the nodes do not push each other down.
func (l *layering) putAfterNeighbours(nodes []int) {
	layers := make([]int, len(nodes))
	for i, node := range nodes {
		for _, neighbour := range l.neighbours[node] {
			layers[i] = max(layers[i], l.layerOf[neighbour]+1)
		}
	}
	for i, node := range nodes {
		l.put(node, layers[i])
	}
}

// isForest reports whether no node has more than one neighbour that is not in a later layer.
func (l *layering) isForest() bool {
	for node, neighbours := range l.neighbours {
		parents := 0
		for _, neighbour := range neighbours {
			if l.layerOf[neighbour] == l.layerOf[node] {
				return false
			}
			if l.layerOf[neighbour] < l.layerOf[node] {
				parents++
			}
		}
		if parents > 1 {
			return false
		}
	}
	return true
}

// placeTrees gives each leaf the next place, and centres each parent on its children. No edges cross.
func (l *layering) placeTrees() {
	leaves := 0
	var place func(node int)
	place = func(node int) {
		var children []float64
		for _, child := range l.neighbours[node] {
			if l.layerOf[child] > l.layerOf[node] {
				place(child)
				children = append(children, l.across[child])
			}
		}
		if children == nil {
			l.across[node] = float64(leaves)
			leaves++
			return
		}
		l.across[node] = (children[0] + children[len(children)-1]) / 2
	}
	for _, root := range l.layers[0] {
		place(root)
	}
}

// placeByNeighbours sorts each layer by the mean place of its nodes' neighbours, which undoes most crossings.
func (l *layering) placeByNeighbours() {
	const sweeps = 4
	for _, layer := range l.layers {
		l.centre(layer)
	}
	for range sweeps {
		for _, layer := range slices.Backward(l.layers) {
			l.sortLayer(layer, +1)
		}
		for _, layer := range l.layers {
			l.sortLayer(layer, -1)
		}
	}
}

// sortLayer goes by the neighbours in later layers if the direction is +1, and in earlier ones if it is -1.
func (l *layering) sortLayer(layer []int, direction int) {
	wanted := map[int]float64{}
	for _, node := range layer {
		total, count := 0.0, 0.0
		for _, neighbour := range l.neighbours[node] {
			if cmp.Compare(l.layerOf[neighbour], l.layerOf[node]) == direction {
				total += l.across[neighbour]
				count++
			}
		}
		wanted[node] = l.across[node]
		if count > 0 {
			wanted[node] = total / count
		}
	}
	slices.SortStableFunc(layer, func(a, b int) int { return cmp.Compare(wanted[a], wanted[b]) })
	l.centre(layer)
}

func (l *layering) centre(layer []int) {
	for i, node := range layer {
		l.across[node] = float64(i) - float64(len(layer)-1)/2
	}
}

// tangles counts the pairs of edges that cross, and the edges that run through a node.
func (l *layering) tangles() (count int) {
	at := func(node int) vg.Point { return vg.Point{X: vg.Length(l.across[node]), Y: vg.Length(l.layerOf[node])} }
	var edges [][2]vg.Point
	for node, neighbours := range l.neighbours {
		for _, neighbour := range neighbours {
			if node < neighbour {
				edges = append(edges, [2]vg.Point{at(node), at(neighbour)})
			}
		}
	}
	for i, edge := range edges {
		for _, other := range edges[:i] {
			if separates(edge, other) && separates(other, edge) {
				count++
			}
		}
		for node := range l.neighbours {
			if passesThrough(edge[0], edge[1], at(node), 0.1) {
				count++
			}
		}
	}
	return count
}

// separates reports whether the line through an edge has the ends of another on its two sides.
func separates(edge, other [2]vg.Point) bool {
	along := edge[1].Sub(edge[0])
	across := vg.Point{X: -along.Y, Y: along.X}
	return across.Dot(other[0].Sub(edge[0]))*across.Dot(other[1].Sub(edge[0])) < 0
}

// breadth is the number of places across the layers.
func (l *layering) breadth() float64 { return slices.Max(l.across) - slices.Min(l.across) + 1 }
