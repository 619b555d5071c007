package registry

import (
	"bytes"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/chunked"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
	fast "github.com/segmentio/encoding/json"
)

func everyMessage() []protocol.Message {
	return []protocol.Message{
		new(protocol.Presence), new(protocol.Command), new(protocol.Answer), new(protocol.Round),
		new(protocol.Report), new(protocol.Signal), new(protocol.Outputs), new(protocol.Receipt),
		new(schedule.Backlog), new(schedule.Schedule),
		new(market.Bid), new(market.Slot),
		new(chunked.Whereabouts), new(chunked.Directory),
	}
}

// The controller's library must read a message as the agents' does.
func FuzzMessages(f *testing.F) {
	f.Add([]byte(`{"version":1,"run":"r","seq":2,"join":{"nodes":["n[1-3]"],` +
		`"flows":[{"transport":"coded","receivers":[{"node":1,"more":1}],"packet_bytes":100}]}}`))
	f.Add([]byte(`{"version":1,"total":{"f":{"sent":1,"from":{"a":{"received":2}},"to":{"b":{"backlog":1.5}}}},` +
		`"window":{"round":1,"signal_dbm":{"a":-70}}}`))
	f.Add([]byte(`{"version":1,"online":true,"radios":[{"name":"wlan0","address":"02:00:00:00:00:01"}],` +
		`"queues":[{"flow":0,"to":1}],"hears":[1]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		for i, m := range everyMessage() {
			if other := everyMessage()[i]; protocol.DecodeWith(fast.Unmarshal, data, other) == nil {
				protocol.Encode(other) // it must not panic
			}
			if protocol.Decode(data, m) != nil {
				continue
			}
			checkReadsBack(t, protocol.Encode(m), everyMessage()[i])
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
