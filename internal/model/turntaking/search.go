package turntaking

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
)

// A Search finds a good plan in a network of any size. Each step draws a tree from the
// source to the receivers, and solves exactly for its relays together with the senders
// that were best so far. So no step makes the plan worse, and each takes little time.
type Search struct {
	multicast Multicast
	random    *rand.Rand
	hops      [][]hop // by sender and listener
}

// A hop is the cheapest way to get a packet from one node to another.
type hop struct {
	option int32
	cost   float32 // seconds, with repetitions
}

// costSpread is the spread of the random factor on each relay's cost, which varies the trees.
const costSpread = 0.15

// unreachable is the cost of a hop that does not exist.
var unreachable = float32(math.Inf(1))

// NewSearch prepares a search.
func NewSearch(m Multicast, random *rand.Rand) *Search {
	s := &Search{multicast: m.trimmed(), random: random, hops: make([][]hop, m.Nodes)}
	for i, option := range s.multicast.Options {
		if s.hops[option.Node] == nil {
			s.hops[option.Node] = slices.Repeat([]hop{{cost: unreachable}}, m.Nodes)
		}
		hops := s.hops[option.Node]
		frameCost := option.cost()
		for node, delivery := range option.Delivery {
			cost := float32(frameCost / delivery)
			if delivery >= weakestLink && cost < hops[node].cost {
				hops[node] = hop{option: int32(i), cost: cost}
			}
		}
	}
	return s
}

// Improve takes one step from the nodes that send now, of which there may be none.
func (s *Search) Improve(senders []int) (Plan, error) {
	return Solve(s.multicast.Among(slices.Concat(senders, s.tree())))
}

// tree returns the senders of a tree that joins the receivers one by one, in a random
// order, each by its cheapest path from a node that has the packets already.
func (s *Search) tree() (senders []int) {
	// A node that hears nearly as much as a hop's own listener gets its packets for nothing.
	const overheard = 0.9
	m := s.multicast
	factors := make([]float32, m.Nodes)
	for node := range factors {
		factors[node] = float32(math.Exp(costSpread * s.random.NormFloat64()))
	}
	served := make([]bool, m.Nodes)
	served[m.Source] = true
	for _, i := range s.random.Perm(len(m.Receivers)) {
		path := s.cheapestPath(served, m.Receivers[i], factors)
		for k := 1; k < len(path); k++ {
			to, from := path[k-1], path[k]
			senders = append(senders, from)
			if m.SendRate > 0 {
				// Frames are scarcer than airtime then, so a longer way with less loss may be the better one.
				senders = append(senders, s.bestDetour(from, to, factors))
			}
			delivery := m.Options[s.hops[from][to].option].Delivery
			for node := range served {
				served[node] = served[node] || delivery[node] >= overheard*delivery[to]
			}
		}
	}
	return senders
}

// bestDetour returns the relay that would best make up for a hop's losses.
func (s *Search) bestDetour(from, to int, factors []float32) (relay int) {
	relay = from
	least := unreachable
	for node, hops := range s.hops {
		if hops == nil || node == from || node == to {
			continue
		}
		cost := factors[node] * max(s.hops[from][node].cost, hops[to].cost)
		if cost < least {
			relay = node
			least = cost
		}
	}
	return relay
}

// cheapestPath lists the nodes from one back to the nearest that is served, by Dijkstra's algorithm.
func (s *Search) cheapestPath(served []bool, to int, factors []float32) (path []int) {
	if served[to] {
		return nil
	}
	const none = -1
	costs := slices.Repeat([]float32{unreachable}, len(served))
	previous := slices.Repeat([]int{none}, len(served))
	settled := make([]bool, len(served))
	for node := range served {
		if served[node] {
			costs[node] = 0
		}
	}
	for !settled[to] {
		nearest := to
		for node, cost := range costs {
			if !settled[node] && cost < costs[nearest] {
				nearest = node
			}
		}
		settled[nearest] = true
		for node, hop := range s.hops[nearest] {
			cost := costs[nearest] + factors[nearest]*hop.cost
			if cost < costs[node] {
				costs[node] = cost
				previous[node] = nearest
			}
		}
	}
	for node := to; node != none; node = previous[node] {
		path = append(path, node)
	}
	return path
}

const (
	// exactSteps is how long Best tries for the exact answer: a few seconds at most.
	exactSteps = 150
	// searchSteps is how long it searches after that.
	searchSteps = 40
)

// Best is Solve for a network of any size. Where that would take too long, as with
// hundreds of nodes over many hops, it returns the best that a search finds, and says so.
func Best(m Multicast) (best Plan, exact bool, err error) {
	best, err = solve(m, exactSteps)
	if !errors.Is(err, errTooLarge) {
		return best, true, err
	}
	search := NewSearch(m, rand.New(rand.NewPCG(1, 1)))
	var last Plan
	for range searchSteps {
		last, err = search.Improve(last.MainNodes())
		if err != nil {
			return Plan{}, false, err
		}
		if last.Rate > best.Rate {
			best = last
		}
	}
	return best, false, nil
}
