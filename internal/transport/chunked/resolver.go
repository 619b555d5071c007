package chunked

import (
	"reflect"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
)

const (
	// newsDelay is how long a change waits for others, so that they are told together.
	// It is taken once more for each nodesPerDelay nodes.
	newsDelay     = 10 * time.Millisecond
	nodesPerDelay = 10
	// directoryRepeat is how often an unchanged directory is sent again.
	directoryRepeat = time.Second
	// staleWhereabouts are three of an agent's own periods, and a little.
	staleWhereabouts = 3500 * time.Millisecond
)

// A resolver keeps the [Directory] at the controller, and tells it to the nodes. It
// has their own word for it, the inventory's for who is online, and any measurement of the radio links.
type resolver struct {
	run           *transport.Run
	timer         *loop.Timer
	stopListening func()
	nodes         []Whereabouts
	heardAt       []time.Duration
	airCosts      map[hop]float64 // nil unless the controller measures the radio links
	told          Directory
}

func newResolver(run *transport.Run) *resolver {
	nodes := len(run.Plan.Nodes)
	r := &resolver{run: run, nodes: make([]Whereabouts, nodes), heardAt: make([]time.Duration, nodes)}
	r.timer = run.Clock.NewTimer(r.publish)
	r.stopListening = run.Listen(whereaboutsTopic, r.hear)
	return r
}

func (r *resolver) hear(node int, decode func(protocol.Message) bool) {
	var news Whereabouts
	if !decode(&news) {
		return
	}
	news.Measured = nil
	now := r.run.Clock.Now()
	if !reflect.DeepEqual(news, r.nodes[node]) {
		r.timer.NoLaterThan(now + newsDelay*time.Duration(1+len(r.nodes)/nodesPerDelay))
	}
	r.nodes[node] = news
	r.heardAt[node] = now
}

func (r *resolver) publish() {
	if !r.run.Running() {
		r.timer.After(newsDelay)
		return
	}
	for node, last := range r.nodes {
		if r.run.Clock.Now()-r.heardAt[node] > staleWhereabouts || !r.run.Node(node).Online {
			r.nodes[node] = Whereabouts{Lost: slices.Concat(last.Good, last.Poor, last.Lost)}
		}
	}
	nodes := make([]Whereabouts, len(r.nodes))
	for node := range nodes {
		nodes[node] = r.withMeasured(node)
	}
	if !reflect.DeepEqual(nodes, r.told.Nodes) {
		r.told = Directory{Number: r.told.Number + 1, Nodes: nodes}
	}
	r.run.TellAll(directoryTopic, &r.told)
	r.timer.After(directoryRepeat)
}

// isolated reports whether a node hears no neighbour.
func (r *resolver) isolated(node int) bool {
	heard := r.withMeasured(node)
	return len(heard.Good)+len(heard.Poor)+len(heard.Measured) == 0
}

func (r *resolver) stop() {
	r.timer.Stop()
	r.stopListening()
}
