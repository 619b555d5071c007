package routing

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// sharedPart is how much of its cost a hop still counts for once it is in the tree. Its packets
// are being sent anyway, so receivers share hops where that is not a long way round.
const sharedPart = 0.25

// Tree joins a flow's receivers to the given hops, the nearest first, each by its cheapest path.
// It leaves out the receivers to which no path leads.
func Tree(nodes int, costs Costs, flow *spec.Flow, given spec.Tree) spec.Tree {
	s := newSearch(nodes, costs, flow)
	s.joinTree(flow.Source, 0)
	for _, hop := range given {
		s.parents[hop.To] = hop.From
		s.joinTree(hop.To, s.distances[hop.From])
		if !s.open[hop.From] || costs(hop.From, hop.To) == Unusable {
			s.open[hop.To] = false // Nothing arrives there, so no path may branch off from it.
		}
	}
	for s.wanted > 0 {
		node, found := s.nearestOpen()
		if !found {
			break
		}
		if s.isReceiver[node] && !s.inTree[node] {
			s.joinPathTo(node)
		} else {
			s.expand(node)
		}
	}
	parents := map[int]int{}
	for node, parent := range s.parents {
		if s.inTree[node] && node != flow.Source {
			parents[node] = parent
		}
	}
	return spec.NewTree(flow, parents)
}

// A search is Dijkstra's algorithm from a tree that grows. Its lists are by node.
type search struct {
	costs      Costs
	distances  []float64
	parents    []int
	open       []bool // its distance has fallen since its hops were last followed
	inTree     []bool
	isReceiver []bool
	wanted     int // the receivers that are not yet in the tree
}

func newSearch(nodes int, costs Costs, flow *spec.Flow) *search {
	s := &search{
		costs:      costs,
		distances:  slices.Repeat([]float64{Unusable}, nodes),
		parents:    make([]int, nodes),
		open:       make([]bool, nodes),
		inTree:     make([]bool, nodes),
		isReceiver: make([]bool, nodes),
		wanted:     len(flow.Receivers),
	}
	for _, receiver := range flow.Receivers {
		s.isReceiver[receiver.Node] = true
	}
	return s
}

func (s *search) joinTree(node int, distance float64) {
	s.inTree[node] = true
	s.distances[node] = distance
	s.open[node] = true
	if s.isReceiver[node] {
		s.wanted--
	}
}

func (s *search) joinPathTo(node int) {
	if s.inTree[node] {
		return
	}
	parent := s.parents[node]
	s.joinPathTo(parent)
	s.joinTree(node, s.distances[parent]+sharedPart*s.costs(parent, node))
}

// nearestOpen takes a receiver first among equals, which ends the search early in a dense network.
func (s *search) nearestOpen() (nearest int, found bool) {
	for node, distance := range s.distances {
		if !s.open[node] {
			continue
		}
		if !found || distance < s.distances[nearest] || distance == s.distances[nearest] && s.isReceiver[node] {
			nearest = node
			found = true
		}
	}
	return nearest, found
}

func (s *search) expand(from int) {
	s.open[from] = false
	for to := range s.distances {
		if s.inTree[to] || s.distances[to] <= s.distances[from] {
			continue
		}
		if distance := s.distances[from] + s.costs(from, to); distance < s.distances[to] {
			s.distances[to] = distance
			s.parents[to] = from
			s.open[to] = true
		}
	}
}

// Reached marks the nodes to which some path leads from any of some sources.
func Reached(nodes int, costs Costs, sources ...int) []bool {
	reached := make([]bool, nodes)
	for _, source := range sources {
		reached[source] = true
	}
	for queue := slices.Clone(sources); len(queue) > 0; queue = queue[1:] {
		for to := range nodes {
			if !reached[to] && costs(queue[0], to) < Unusable {
				reached[to] = true
				queue = append(queue, to)
			}
		}
	}
	return reached
}
