package registry

import (
	"bytes"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/chunked"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/multirate"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
	fast "github.com/segmentio/encoding/json"
)

// everyMessage returns an empty message of each kind, by the leaf of its topic.
func everyMessage() map[string]protocol.Message {
	return map[string]protocol.Message{
		"presence":    new(protocol.Presence),
		"command":     new(protocol.Command),
		"answer":      new(protocol.Answer),
		"round":       new(protocol.Round),
		"report":      new(protocol.Report),
		"signal":      new(protocol.Signal),
		"output":      new(protocol.Outputs),
		"receipt":     new(protocol.Receipt),
		"backlog":     new(schedule.Backlog),
		"schedule":    new(schedule.Schedule),
		"bid":         new(market.Bid),
		"slot":        new(market.Slot),
		"whereabouts": new(chunked.Whereabouts),
		"directory":   new(chunked.Directory),
	}
}

// The aliases let one struct embed several types that are all called Counts.
type (
	chunkedCounts   = chunked.Counts
	marketCounts    = market.Counts
	multirateCounts = multirate.Counts
)

// everyOwnCount has all the fields that transports add to a flow's counts.
type everyOwnCount struct {
	chunkedCounts
	marketCounts
	multirateCounts
}

func (everyOwnCount) Since(protocol.OwnCounts) protocol.OwnCounts { return nil }

// The controller's library must read a message as the agents' does.
func FuzzMessages(f *testing.F) {
	f.Add([]byte(`{"version":1,"run":"r","seq":2,"join":{"nodes":["n[1-3]"],` +
		`"flows":[{"transport":"coded","receivers":[{"node":1,"more":1}],"packet_bytes":100}]}}`))
	f.Add([]byte(`{"version":1,"total":{"f":{"sent":1,"from":{"a":{"received":2}},"to":{"b":{"backlog":1.5}}}},` +
		`"window":{"round":1,"signal_dbm":{"a":-70}}}`))
	f.Add([]byte(`{"version":1,"online":true,"radios":[{"name":"wlan0","address":"02:00:00:00:00:01"}],` +
		`"queues":[{"flow":0,"to":1}],"hears":[1]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		for leaf, m := range everyMessage() {
			if other := everyMessage()[leaf]; protocol.DecodeWith(fast.Unmarshal, data, other) == nil {
				protocol.Encode(other) // it must not panic
			}
			if protocol.Decode(data, m) != nil {
				continue
			}
			checkReadsBack(t, protocol.Encode(m), everyMessage()[leaf])
			if command, is := m.(*protocol.Command); is && command.Join != nil {
				new(transport.Unpacker).Unpack(command.Join, Transports) // likewise
			}
		}
	})
}

func checkReadsBack(t *testing.T, text []byte, into protocol.Message) {
	if len(text) > protocol.MaxMessage {
		return
	}
	if err := protocol.DecodeWith(fast.Unmarshal, text, into); err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	if again := protocol.Encode(into); !bytes.Equal(again, text) {
		t.Fatalf("%s reads back as %s", text, again)
	}
}
