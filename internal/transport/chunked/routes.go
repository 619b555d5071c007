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
const (
	goodCost   = 1
	poorCost   = 4
	brokenCost = 1e6
)

// A directory is what the controller has said of all the nodes, and the routes that follow.
type directory struct {
	Directory
	// The routes are by destination. Messages may also go against a link that is one way.
	chunks, messages []route

	// told is what this node last said of itself.
	told        Whereabouts
	toldAt      time.Duration
	unsubscribe func()
}

type route struct {
	next int // -1 if there is none, or the first hop is broken
	cost float64
}

// followDirectory starts with the file's wires, until the controller has said more.
func (e *engine) followDirectory() {
	d := &e.directory
	d.toldAt = never
	d.Nodes = make([]Whereabouts, len(e.Plan.Nodes))
	for _, wire := range e.Plan.Wires {
		if wire.Loss == 1 {
			continue
		}
		for end, node := range wire.Between {
			d.Nodes[node].Good = append(d.Nodes[node].Good, wire.Between[1-end])
		}
	}
	e.findRoutes()
	d.unsubscribe = e.Bus.Subscribe(e.Topic(directoryTopic, e.Self), e.takeDirectory)
}

func (e *engine) takeDirectory(topic string, text []byte) {
	d := &e.directory
	var news Directory
	if !e.Drops.Decode(topic, text, &news) || news.Number <= d.Number || len(news.Nodes) != len(d.Nodes) {
		return
	}
	d.Directory = news
	e.findRoutes()
	e.rerouted()
}

type hop struct{ from, to int }

func (h hop) reverse() hop { return hop{from: h.to, to: h.from} }

// hopCosts has the cost of each hop as its far end knows it.
func (e *engine) hopCosts() map[hop]float64 {
	costs := map[hop]float64{}
	for _, wire := range e.Plan.Wires {
		h := hop{from: wire.Between[0], to: wire.Between[1]}
		costs[h] = brokenCost
		costs[h.reverse()] = brokenCost
	}
	for _, link := range e.Plan.Links {
		costs[hop{from: link.From, to: link.To}] = brokenCost
	}
	set := func(senders []int, to int, cost float64) {
		for _, from := range senders {
			if from >= 0 && from < len(e.Plan.Nodes) && from != to {
				costs[hop{from: from, to: to}] = cost
			}
		}
	}
	for to, heard := range e.directory.Nodes {
		set(heard.Good, to, goodCost)
		set(heard.Poor, to, poorCost)
		set(heard.Lost, to, brokenCost)
		for _, measured := range heard.Measured {
			set([]int{measured.From}, to, max(goodCost, measured.Cost))
		}
	}
	return costs
}

func (e *engine) findRoutes() {
	costs := e.hopCosts()
	chunks := simple.NewWeightedDirectedGraph(0, math.Inf(1))
	messages := simple.NewWeightedDirectedGraph(0, math.Inf(1))
	for h, cost := range costs {
		back, known := costs[h.reverse()]
		if !known && spec.MayUse(e.Plan.Links, h.to, h.from) {
			continue // it could not be answered
		}
		cost = max(cost, back) + tieBreak(h, len(e.Plan.Nodes))
		addEdge(chunks, h, cost)
		addEdge(messages, h, cost)
		addEdge(messages, h.reverse(), cost)
	}
	e.directory.chunks = e.routesIn(chunks)
	e.directory.messages = e.routesIn(messages)
}

// tieBreak is under a thousandth, and as good as random. It is the same at all nodes and in both
// directions, so that a report goes back the way that its chunks came.
func tieBreak(h hop, nodes int) float64 {
	pair := 2 + min(h.from, h.to)*nodes + max(h.from, h.to)
	_, fraction := math.Modf(math.Sqrt(float64(pair)) * 1000 * math.Pi)
	return fraction / 1000
}

func addEdge(g *simple.WeightedDirectedGraph, h hop, cost float64) {
	g.SetWeightedEdge(g.NewWeightedEdge(simple.Node(h.from), simple.Node(h.to), cost))
}

func (e *engine) routesIn(g *simple.WeightedDirectedGraph) []route {
	routes := slices.Repeat([]route{{next: -1, cost: math.Inf(1)}}, len(e.Plan.Nodes))
	if g.Node(int64(e.Self)) == nil {
		return routes
	}
	shortest := path.DijkstraFrom(simple.Node(e.Self), g)
	for node := range routes {
		way, cost := shortest.To(int64(node))
		if len(way) < 2 {
			continue
		}
		routes[node].cost = cost
		if next := way[1].ID(); shortest.WeightTo(next) < brokenCost {
			routes[node].next = int(next)
		}
	}
	return routes
}

// towards is the next hop of a message, or -1.
func (e *engine) towards(node int) int { return e.directory.messages[node].next }

// reaches reports whether no hop on the way to a node is broken.
func (e *engine) reaches(node int) bool { return e.directory.messages[node].cost < brokenCost }

// outletTo is that of the next hop of a chunk, or nil.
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
func (e *engine) nearest(content int) int {
	d := &e.directory
	best := -1
	for node, w := range d.Nodes {
		// Until the first directory comes, only the sources are known to have one.
		holds := slices.Contains(w.Holds, content) || d.Number == 0 && e.Plan.Flows[content].StartsAt(node)
		if !holds || !e.reaches(node) {
			continue
		}
		if best < 0 || d.messages[node].cost < d.messages[best].cost {
			best = node
		}
	}
	return best
}
