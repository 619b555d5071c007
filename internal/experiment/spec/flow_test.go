package spec

import (
	"math"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/text/quantity"
)

// forked goes from node 0 through 1 to the receivers 2 and 3.
func forked() *Flow {
	return &Flow{
		Receivers: []Receiver{{Node: 2}, {Node: 3}},
		Offer:     Offer{PacketSize: 1000},
		Routes:    Routes{Tree: Tree{{From: 0, To: 1}, {From: 1, To: 2}, {From: 1, To: 3}}},
		Options:   NoOptions{},
	}
}

func TestCheckRefusesAFlowThatNoFileCouldGive(t *testing.T) {
	const nodes = 4
	if err := forked().Check(nodes); err != nil {
		t.Fatal(err)
	}
	for fault, spoil := range map[string]func(*Flow){
		"a source beyond the nodes":   func(f *Flow) { f.Source = nodes },
		"a negative receiver":         func(f *Flow) { f.Receivers[0].Node = -1 },
		"the source as a receiver":    func(f *Flow) { f.Receivers[0].Node = 0 },
		"a hop back to the source":    func(f *Flow) { f.Tree[2].To = 0 },
		"a further tree that leaves":  func(f *Flow) { f.Trees = []Tree{{{To: nodes}}} },
		"a payload larger than fits":  func(f *Flow) { f.PacketSize = 2249 },
		"a rate that is not a number": func(f *Flow) { f.Rate = math.NaN() },
		"an empty layer":              func(f *Flow) { f.Layers = []float64{1, 0} },
	} {
		flow := forked()
		spoil(flow)
		if flow.Check(nodes) == nil {
			t.Errorf("it takes %s", fault)
		}
	}
}

func TestWhoIsOnATree(t *testing.T) {
	flow := forked()
	for node, want := range map[int][]int{1: {0, 1}, 3: {1}, 4: nil} {
		if got := flow.Behind(flow.Tree, node); !slices.Equal(got, want) {
			t.Errorf("behind node %d are receivers %v, want %v", node, got, want)
		}
	}
	if !flow.Involves(1) || flow.Involves(4) {
		t.Error("the relay should be involved, and a bystander not")
	}
	loop := Tree{{From: 1, To: 2}, {From: 2, To: 1}}
	if hops := loop.Path(1); len(hops) != 2 {
		t.Errorf("a path round a loop has %d hops", len(hops))
	}
}

func TestLinksGoOneWayAndWiresBoth(t *testing.T) {
	links := []Link{{From: 0, To: 1, Rate: 6e6}}
	if !MayUse(links, 0, 1) || MayUse(links, 1, 0) || !MayUse(nil, 1, 0) {
		t.Error("MayUse is wrong")
	}
	if LinkRate(links, 0, 1) != 6e6 || LinkRate(links, 1, 0) != 0 {
		t.Error("LinkRate is wrong")
	}
	wire := Wire{Between: [2]int{0, 2}, Capacity: quantity.Rate{Bits: 1e6}}
	if WireBetween([]Wire{wire}, 2, 0) != 0 || WireBetween([]Wire{wire}, 1, 0) != -1 {
		t.Error("WireBetween is wrong")
	}
	if !wire.Check(3) || wire.Check(2) {
		t.Error("a wire to node 2 needs three nodes")
	}
}
