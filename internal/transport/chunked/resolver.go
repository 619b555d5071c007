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
// has only their own word for it, and the inventory's for who is online.
type resolver struct {
	run           *transport.Run
	timer         *loop.Timer
	stopListening func()
	nodes         []Whereabouts
	heardAt       []time.Duration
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
	if !reflect.DeepEqual(r.nodes, r.told.Nodes) {
		r.told = Directory{Number: r.told.Number + 1, Nodes: slices.Clone(r.nodes)}
	}
	r.run.TellAll(directoryTopic, &r.told)
	r.timer.After(directoryRepeat)
}

// isolated reports whether a node hears no neighbour.
func (r *resolver) isolated(node int) bool {
	return len(r.nodes[node].Good)+len(r.nodes[node].Poor) == 0
}

func (r *resolver) stop() {
	r.timer.Stop()
	r.stopListening()
}
