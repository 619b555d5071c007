package protocol

import (
	"bytes"
	"reflect"
	"slices"
	"testing"

	fast "github.com/segmentio/encoding/json"
	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/experiment/spec"
)

func everyMessage() []Message {
	return []Message{
		new(Presence), new(Command), new(Answer), new(Round), new(Report), new(Signal), new(Outputs), new(Receipt),
		new(Backlog), new(Schedule), new(Bid), new(Slot), new(Whereabouts), new(Directory),
	}
}

// The controller's library must read a message as the agents' does.
func FuzzMessages(f *testing.F) {
	f.Add([]byte(`{"version":1,"run":"r","seq":2,"join":{"nodes":["n[1-3]"],"flows":[{"transport":"coded","receivers":[{"node":1,"more":1}],"packet_bytes":100}]}}`))
	f.Add([]byte(`{"version":1,"total":{"f":{"sent":1,"from":{"a":{"received":2}},"to":{"b":{"backlog":1.5}}}},"window":{"round":1,"signal_dbm":{"a":-70}}}`))
	f.Add([]byte(`{"version":1,"online":true,"radios":[{"name":"wlan0","address":"02:00:00:00:00:01"}],"queues":[{"flow":0,"to":1}],"hears":[1]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		for i, m := range everyMessage() {
			again := everyMessage()[i]
			if DecodeWith(fast.Unmarshal, data, again) == nil {
				Encode(again)
			}
			if Decode(data, m) != nil {
				continue
			}
			text, again := Encode(m), everyMessage()[i]
			if err := DecodeWith(fast.Unmarshal, text, again); err != nil && len(text) <= MaxMessage || err == nil && !bytes.Equal(Encode(again), text) {
				t.Fatalf("%s reads back as %s: %v", text, Encode(again), err)
			}
			if c, is := m.(*Command); is && c.Join != nil && new(Unpacker).Unpack(c.Join) == nil {
				for flow := range c.Join.Flows {
					c.Join.CheckFlow(flow)
				}
			}
		}
	})
}

func TestAJoinUnpacksToWhatWasPacked(t *testing.T) {
	var shared Unpacker
	rapid.Check(t, func(t *rapid.T) {
		nodes := rapid.SliceOfN(rapid.StringMatching(`n(1-)?(0|00|9|99)?[0-289](\.x)?`), 8, 30).Draw(t, "nodes")
		receivers := rapid.SliceOfNDistinct(rapid.Custom(func(t *rapid.T) spec.Receiver {
			return spec.Receiver{Node: rapid.IntRange(0, 7).Draw(t, "node"), Require: float64(rapid.IntRange(0, 1).Draw(t, "require"))}
		}), 1, 8, func(r spec.Receiver) int { return r.Node }).Draw(t, "receivers")
		j := Join{Nodes: nodes, Flows: []spec.Flow{{Receivers: receivers}}}
		j.Pack()
		if err := shared.Unpack(&j); err != nil || !slices.Equal(j.Nodes, nodes) || !reflect.DeepEqual(j.Flows[0].Receivers, receivers) {
			t.Fatalf("got %v and %v: %v", j.Nodes, j.Flows[0].Receivers, err)
		}
	})
}

func TestAPackedJoinIsShort(t *testing.T) {
	j := Join{Nodes: []string{"n098.lab", "n099.lab", "n100.lab", "m9", "m10", "sink"}, Flows: []spec.Flow{{Receivers: []spec.Receiver{{Node: 1}, {Node: 2}, {Node: 3}, {Node: 5}}}}}
	if j.Pack(); !slices.Equal(j.Nodes, []string{"n[098-100].lab", "m[9-10]", "sink"}) || !slices.Equal(j.Flows[0].Receivers, []spec.Receiver{{Node: 1, More: 2}, {Node: 5}}) {
		t.Errorf("got %v and %v", j.Nodes, j.Flows[0].Receivers)
	}
}
