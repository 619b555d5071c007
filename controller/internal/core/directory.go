package core

import (
	"reflect"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
)

const (
	// News is told after directoryDelay, with whatever else has come by then.
	directoryDelay, directoryRepeat = 10 * time.Millisecond, time.Second
	// staleWhereabouts are three of an agent's own periods, and a little.
	staleWhereabouts = 3500 * time.Millisecond
)

// A directory tells the nodes of chunked flows who is where, and who holds what. It
// has only their own word for it, and the inventory's for who is online.
type directory struct {
	run         *Run
	timer       *loop.Timer
	unsubscribe func()
	nodes       []protocol.Whereabouts
	heardAt     []time.Duration
	told        protocol.Directory
}

func newDirectory(r *Run) *directory {
	d := &directory{run: r, nodes: make([]protocol.Whereabouts, len(r.nodes)), heardAt: make([]time.Duration, len(r.nodes))}
	d.timer, d.unsubscribe = r.clock.NewTimer(d.publish), r.bus.Subscribe(r.prefix.Whereabouts(protocol.Any, r.ID), d.hear)
	return d
}

func (d *directory) hear(topic string, payload []byte) {
	var w protocol.Whereabouts
	r := d.run
	if node, known := r.index[r.prefix.Node(topic)]; known && r.decode(topic, payload, &w) {
		if !reflect.DeepEqual(w, d.nodes[node]) {
			d.timer.NoLaterThan(r.clock.Now() + directoryDelay*time.Duration(1+len(r.nodes)/10))
		}
		d.nodes[node], d.heardAt[node] = w, r.clock.Now()
	}
}

func (d *directory) publish() {
	r := d.run
	if r.phase != running {
		d.timer.After(directoryDelay)
		return
	}
	for i, m := range r.nodes {
		if w := d.nodes[i]; r.clock.Now()-d.heardAt[i] > staleWhereabouts || !r.online(m.agent) {
			d.nodes[i] = protocol.Whereabouts{Lost: slices.Concat(w.Good, w.Poor, w.Lost)}
		}
	}
	if !reflect.DeepEqual(d.nodes, d.told.Nodes) {
		d.told = protocol.Directory{Number: d.told.Number + 1, Nodes: slices.Clone(d.nodes)}
	}
	r.bus.Publish(r.prefix.Directory(r.ID), protocol.Encode(&d.told))
	d.timer.After(directoryRepeat)
}

func (d *directory) isolated(node int) bool {
	return d != nil && len(d.nodes[node].Good)+len(d.nodes[node].Poor) == 0
}

func (d *directory) stop() {
	if d != nil {
		d.timer.Stop()
		d.unsubscribe()
	}
}
