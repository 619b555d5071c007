package core

import (
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// ring is a run with a wire and a link from each node to the next.
func ring(nodes int, transport spec.Transport) *Run {
	r := new(Run)
	r.Experiment = &spec.Experiment{Flows: []spec.Flow{{Transport: transport}}}
	r.nodes = make([]*member, nodes)
	for i := range nodes {
		next := (i + 1) % nodes
		r.join.Wires = append(r.join.Wires, protocol.Wire{Between: [2]int{i, next}})
		r.join.Links = append(r.join.Links, protocol.Link{From: i, To: next})
	}
	return r
}

func TestANodeIsToldOfItsOwnWiresAndLinks(t *testing.T) {
	join := ring(100, spec.Transport{}).joinFor(50)
	if want := []protocol.Wire{{Between: [2]int{49, 50}}, {Between: [2]int{50, 51}}}; !slices.Equal(join.Wires, want) {
		t.Errorf("its wires are %v", join.Wires)
	}
	if want := []protocol.Link{{From: 0, To: 1}, {From: 49, To: 50}, {From: 50, To: 51}}; !slices.Equal(join.Links, want) {
		t.Errorf("its links are %v", join.Links)
	}
}

func TestAPlanThatFitsNoMessageIsRefused(t *testing.T) {
	const nodes = 20_000
	if err := ring(nodes, spec.Transport{}).checkJoinSize(); err != nil {
		t.Error(err)
	}
	err := ring(nodes, spec.Transport{MapsNetwork: true}).checkJoinSize()
	if err == nil || !strings.Contains(err.Error(), "20000 wires") {
		t.Errorf("the error is %v", err)
	}
}
