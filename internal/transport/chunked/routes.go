package chunked

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// What a hop costs. One that is broken still leads somewhere: chunks go as far as the
// break and wait there, near where their receiver was last.
const good, poor, broken = 1, 4, 1e6

// A directory is what the controller has said of all the nodes, and the routes that follow.
type directory struct {
	Directory
	// Messages may also go against a link that is one way.
	chunks, messages []route

	told        Whereabouts
	toldAt      time.Duration
	unsubscribe func()
}

type route struct {
	next int // -1 if there is none, or the first hop is broken
	cost float64
}

func (e *engine) consult() {
	d := &e.directory
	d.toldAt, d.Nodes = never, make([]Whereabouts, len(e.Plan.Nodes))
	for _, w := range e.Plan.Wires {
		if a, b := w.Between[0], w.Between[1]; w.Loss < 1 {
			d.Nodes[a].Good, d.Nodes[b].Good = append(d.Nodes[a].Good, b), append(d.Nodes[b].Good, a)
		}
	}
	e.findRoutes()
	d.unsubscribe = e.Bus.Subscribe(e.Topic(directoryTopic, e.Self), func(topic string, text []byte) {
		var news Directory
		if e.Drops.Decode(topic, text, &news) && news.Number > d.Number && len(news.Nodes) == len(d.Nodes) {
			d.Directory = news
			e.findRoutes()
			e.rerouted()
		}
	})
}

// hearing is the cost of each hop as its far end knows it.
func (e *engine) hearing() map[[2]int]float64 {
	costs := map[[2]int]float64{}
	for _, w := range e.Plan.Wires {
		costs[w.Between], costs[[2]int{w.Between[1], w.Between[0]}] = broken, broken
	}
	for _, l := range e.Plan.Links {
		costs[[2]int{l.From, l.To}] = broken
	}
	for to, w := range e.directory.Nodes {
		for cost, senders := range map[float64][]int{good: w.Good, poor: w.Poor, broken: w.Lost} {
			for _, from := range senders {
				if from >= 0 && from < len(e.Plan.Nodes) && from != to {
					costs[[2]int{from, to}] = cost
				}
			}
		}
	}
	return costs
}

func (e *engine) findRoutes() {
	costs := e.hearing()
	chunks, messages := simple.NewWeightedDirectedGraph(0, math.Inf(1)), simple.NewWeightedDirectedGraph(0, math.Inf(1))
	for ends, cost := range costs {
		from, to := ends[0], ends[1]
		if back, known := costs[[2]int{to, from}]; known {
			cost = max(cost, back)
		} else if spec.MayUse(e.Plan.Links, to, from) {
			continue // it could not be answered
		}
		// Ties are broken alike in both directions, so that a report goes back the way that its chunks came.
		_, tie := math.Modf(math.Sqrt(float64(2+min(from, to)*len(e.Plan.Nodes)+max(from, to))) * 1000 * math.Pi)
		cost += tie / 1000
		chunks.SetWeightedEdge(chunks.NewWeightedEdge(simple.Node(from), simple.Node(to), cost))
		messages.SetWeightedEdge(messages.NewWeightedEdge(simple.Node(from), simple.Node(to), cost))
		messages.SetWeightedEdge(messages.NewWeightedEdge(simple.Node(to), simple.Node(from), cost))
	}
	e.directory.chunks, e.directory.messages = e.routesIn(chunks), e.routesIn(messages)
}

func (e *engine) routesIn(g *simple.WeightedDirectedGraph) []route {
	routes := slices.Repeat([]route{{-1, math.Inf(1)}}, len(e.Plan.Nodes))
	if g.Node(int64(e.Self)) == nil {
		return routes
	}
	shortest := path.DijkstraFrom(simple.Node(e.Self), g)
	for node := range routes {
		if way, cost := shortest.To(int64(node)); len(way) > 1 {
			if routes[node].cost = cost; shortest.WeightTo(way[1].ID()) < broken {
				routes[node].next = int(way[1].ID())
			}
		}
	}
	return routes
}

func (e *engine) towards(node int) int { return e.directory.messages[node].next }

func (e *engine) reaches(node int) bool { return e.directory.messages[node].cost < broken }

func (e *engine) outletTo(node int) *outlet {
	if next := e.directory.chunks[node].next; next >= 0 {
		return e.neighbour(next).outlet
	}
	return nil
}

// rerouted takes chunks out of the outlets that no route uses any more, and out of store.
func (e *engine) rerouted() {
	for _, n := range e.neighbours {
		if !slices.ContainsFunc(e.directory.chunks, func(r route) bool { return r.next == n.node }) {
			n.outlet.evacuate()
		}
	}
	for _, f := range e.order {
		f.rerouted()
	}
	e.pump()
}

// nearest returns the closest node that can be reached and has a copy, or -1.
func (e *engine) nearest(content int) (best int) {
	best = -1
	for node, w := range e.directory.Nodes {
		if holds := slices.Contains(w.Holds, content) || e.directory.Number == 0 && e.Plan.Flows[content].StartsAt(node); holds && e.reaches(node) &&
			(best < 0 || e.directory.messages[node].cost < e.directory.messages[best].cost) {
			best = node
		}
	}
	return best
}
