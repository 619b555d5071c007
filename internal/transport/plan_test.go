package transport

import (
	"reflect"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"pgregory.net/rapid"
)

var onlyPlain = Table{{Transport: spec.Transport{Name: "plain"}}}

func plainPlan(nodes []string, receivers []spec.Receiver) *Plan {
	flow := spec.Flow{
		Transport: onlyPlain[0].Transport,
		Receivers: receivers,
		Offer:     spec.Offer{PacketSize: 100},
		Options:   new(spec.NoOptions),
	}
	return &Plan{Nodes: nodes, Flows: []spec.Flow{flow}}
}

func TestAJoinUnpacksToThePlanThatMadeIt(t *testing.T) {
	anyReceiver := rapid.Custom(func(t *rapid.T) spec.Receiver {
		return spec.Receiver{Node: rapid.IntRange(1, 7).Draw(t, "node"), Require: float64(rapid.IntRange(0, 1).Draw(t, "require"))}
	})
	var shared Unpacker
	rapid.Check(t, func(t *rapid.T) {
		nodes := rapid.SliceOfN(rapid.StringMatching(`n(1-)?(0|00|9|99)?[0-289](\.x)?`), 8, 30).Draw(t, "nodes")
		receivers := rapid.SliceOfNDistinct(anyReceiver, 1, 7, func(r spec.Receiver) int { return r.Node }).Draw(t, "receivers")
		sent := plainPlan(nodes, receivers)
		join, err := sent.Join()
		if err != nil {
			t.Fatal(err)
		}
		got, err := shared.Unpack(&join, onlyPlain)
		if err != nil || !reflect.DeepEqual(got, sent) {
			t.Fatalf("got %+v, want %+v: %v", got, sent, err)
		}
	})
}

func TestAJoinWritesRanges(t *testing.T) {
	nodes := []string{"n098.lab", "n099.lab", "n100.lab", "m9", "m10", "sink"}
	join, err := plainPlan(nodes, []spec.Receiver{{Node: 1}, {Node: 2}, {Node: 3}, {Node: 5}}).Join()
	if err != nil {
		t.Fatal(err)
	}
	if want := []string{"n[098-100].lab", "m[9-10]", "sink"}; !slices.Equal(join.Nodes, want) {
		t.Errorf("the nodes are %v, want %v", join.Nodes, want)
	}
	if want := []protocol.Receiver{{Node: 1, More: 2}, {Node: 5}}; !slices.Equal(join.Flows[0].Receivers, want) {
		t.Errorf("the receivers are %v, want %v", join.Flows[0].Receivers, want)
	}
}
