package broadcast_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/broadcast"
	"github.com/airloop/airloop/internal/transport/transporttest"
	"github.com/airloop/airloop/radio"
)

const beacon = `
duration: 20s
nodes: [a, b, c]
links: [{from: a, to: b, delivery: 1}, {from: b, to: c, delivery: 1}]
flows: {f: {transport: broadcast, source: a, receivers: [b, c], rate: 200pps}}
`

func TestItKeepsItsRateAndIsNotForwarded(t *testing.T) {
	network := transporttest.Start(t, beacon, &broadcast.Descriptor)
	rates := network.Rates(10*time.Second, network.Flow("f", "b"), network.Flow("f", "c"))
	if math.Abs(rates[0]-200) > 1 || rates[1] != 0 {
		t.Errorf("the neighbour gets %v packets a second, and the node beyond it %v", rates[0], rates[1])
	}
	if sent := network.Flow("f", "b").Counts().Sent; sent != 0 {
		t.Errorf("the neighbour sent %d frames", sent)
	}
}

func TestAFrameThatWasChangedIsCorrupt(t *testing.T) {
	network := transporttest.Start(t, beacon, &broadcast.Descriptor)
	b := network.Flow("f", "b")
	b.Receive(0, transport.Air, bytes.Repeat([]byte{7}, 1000))
	if b.Sink.Corrupt != 1 || b.Sink.Delivered != 0 {
		t.Errorf("%d are corrupt, and %d delivered", b.Sink.Corrupt, b.Sink.Delivered)
	}
}

func TestSignalsAreRecordedForTheSourcesThatWereHeard(t *testing.T) {
	network := transporttest.New(t, beacon, &broadcast.Descriptor)
	half := network.StartController(broadcast.Descriptor.Family)
	var rows []string
	half.Reported(transport.Report{
		Report: &protocol.Report{
			Elapsed:     time.Second,
			RoundCounts: &protocol.RoundCounts{Signal: protocol.SortBySender(map[string]radio.Power{"a": -61, "c": -80})},
		},
		Node:   1,
		Change: protocol.Counts{"f": {From: protocol.SortBySender(map[string]protocol.LinkCounts{"a": {Received: 5}, "c": {}})}},
		Add: func(m metric.Metric, flow, peer string, value float64) {
			rows = append(rows, fmt.Sprintf("%s %s %s %v", m.Name, flow, peer, value))
		},
	})
	if want := []string{"signal_dbm f a -61"}; !slices.Equal(rows, want) {
		t.Errorf("got %q, want %q", rows, want)
	}
}
