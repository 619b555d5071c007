package core

import (
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// joinFor is the run's plan as one node is told it. Unless a transport maps the network, that has only the
// node's own wires and links, or else the messages would grow with the square of a large topology.
func (r *Run) joinFor(node int) protocol.Join {
	join := r.join
	if slices.ContainsFunc(r.Experiment.Flows, func(f spec.Flow) bool { return f.Transport.MapsNetwork }) {
		return join
	}
	join.Wires = nil
	for _, wire := range r.join.Wires {
		if slices.Contains(wire.Between[:], node) {
			join.Wires = append(join.Wires, wire)
		}
	}
	join.Links = nil
	for i, link := range r.join.Links {
		// A list without any link would allow every hop, so the first always stays.
		if i == 0 || link.From == node || link.To == node {
			join.Links = append(join.Links, link)
		}
	}
	return join
}

// checkJoinSize refuses a plan that no broker would carry. It goes by the node with the most wires.
func (r *Run) checkJoinSize() error {
	wires := make([]int, len(r.nodes))
	for _, wire := range r.join.Wires {
		wires[wire.Between[0]]++
		wires[wire.Between[1]]++
	}
	join := r.joinFor(slices.Index(wires, slices.Max(wires)))
	if size := len(protocol.Encode(&protocol.Command{Join: &join})); size > protocol.MaxMessage {
		return fmt.Errorf("the nodes would be told of %d flows, %d wires and %d links in a message of %d kB, "+
			"and the limit is %d MiB: use fewer", len(join.Flows), len(join.Wires), len(join.Links), size/1000, protocol.MaxMessage>>20)
	}
	return nil
}
