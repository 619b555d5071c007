package payload

import (
	"bytes"
	"encoding/hex"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// Agents of different releases check each other's payloads. These bytes were worked out from the formula, apart from Go.
func TestAPayloadsBytes(t *testing.T) {
	const want = "0300000000000000" + "52d3db0ca53fa46e" + "33e245934af3c115" + "14f1af19f0a6dfbc" +
		"f5ff19a0955afd63" + "d60e84263b0e1b0b" + "b71dee"
	for length := spec.MinPacketSize; length <= len(want)/2; length++ {
		payload := make([]byte, length)
		NewKey(1, 2).Fill(payload, 3)
		if got := hex.EncodeToString(payload); got != want[:2*length] {
			t.Errorf("%d bytes are %s, want %s", length, got, want[:2*length])
		}
	}
}

func TestAPaddedPayloadIsStillCheckedInEveryByte(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		key := NewKey(1, 2).Padded()
		payload := bytes.Repeat([]byte{0xff}, 1000)
		key.Fill(payload, rapid.Uint64().Draw(t, "number"))
		sink := NewSink(&spec.Flow{Offer: spec.Offer{PacketSize: len(payload)}}, key)
		if !sink.Deliver(payload, 0) || len(bytes.TrimRight(payload, "\x00")) > unpaddedSize {
			t.Fatalf("the payload is %x", payload)
		}
		flipAnyBit(t, payload)
		if sink.Deliver(payload, 0) {
			t.Fatal("a flipped bit went unseen")
		}
	})
}

func flipAnyBit(t *rapid.T, data []byte) {
	bit := rapid.IntRange(0, 8*len(data)-1).Draw(t, "bit")
	data[bit/8] ^= 1 << (bit % 8)
}

func TestAnyChangedBitIsCorrupt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(spec.MinPacketSize, 100).Draw(t, "size")
		number := rapid.Uint64().Draw(t, "number")
		key, otherFlowsKey := NewKey(1, 0), NewKey(1, 1)
		sink := NewSink(&spec.Flow{Offer: spec.Offer{PacketSize: size}}, key)
		payload := make([]byte, size)

		otherFlowsKey.Fill(payload, number)
		sink.Deliver(payload, 0)
		key.Fill(payload, number)
		sink.Deliver(payload, 0)
		sink.Deliver(payload[1:], 0)
		flipAnyBit(t, payload)
		sink.Deliver(payload, 0)
		if sink.Delivered != 1 || sink.Corrupt != 3 {
			t.Fatalf("%d delivered and %d corrupt, want 1 and 3", sink.Delivered, sink.Corrupt)
		}
	})
}

func TestADatagramSurvivesPaddingButNotAChangedBit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		flow := &spec.Flow{Offer: spec.Offer{PacketSize: 50, UDPIn: "127.0.0.1:5001"}}
		datagram := rapid.SliceOfN(rapid.Byte(), 0, flow.PacketSize).Draw(t, "datagram")
		source := NewSources(flow, Key{}, nil, 0)[0]
		source.Give(datagram)
		padded := make([]byte, flow.CarriedSize())
		length := source.Take(padded)

		var out bytes.Buffer
		sink := NewSink(flow, Key{})
		sink.Out = &out
		if !sink.Deliver(padded, 0) || !bytes.Equal(out.Bytes(), datagram) || sink.Bytes != int64(len(datagram)) {
			t.Fatalf("it arrived as %x", out.Bytes())
		}
		if sink.Deliver(padded[:length-1], 0) {
			t.Fatal("it passed without its last byte")
		}
		flipAnyBit(t, padded[checksumOffset:length])
		if sink.Deliver(padded, 0) {
			t.Fatal("it passed with a changed bit")
		}
	})
}

func TestAFlowCompletesWithItsLastPayload(t *testing.T) {
	sink := NewSink(&spec.Flow{Offer: spec.Offer{PacketSize: 16, Packets: 3}}, Key{})
	payload := make([]byte, 16)
	for number, want := range []time.Duration{0, 0, 3 * time.Second} {
		Key{}.Fill(payload, uint64(number))
		sink.Deliver(payload, time.Duration(number+1)*time.Second)
		if sink.Completed != want {
			t.Errorf("after payload %d it completed at %v, want %v", number, sink.Completed, want)
		}
	}
}

func TestAPercentileIsWithinTwoPercentOfTheSortedDelays(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sink := NewSink(new(spec.Flow), Key{})
		sink.Took(time.Hour, false)
		sink.Mark()
		if got := sink.Percentile(0.95); got != 0 {
			t.Fatalf("it is %v with nothing since the mark", got)
		}
		microseconds := rapid.SliceOfN(rapid.IntRange(10, 1e7), 20, 20).Draw(t, "delays")
		for _, delay := range microseconds {
			sink.Count(3, 0, time.Duration(delay)*time.Microsecond)
		}
		slices.Sort(microseconds)
		want := time.Duration(microseconds[14]) * time.Microsecond
		if got := sink.Percentile(0.75); got < want-time.Nanosecond || got > want+want/50 {
			t.Fatalf("it is %v, want %v or up to 2%% more", got, want)
		}
	})
}

func TestANegativeDelayCountsAsNone(t *testing.T) {
	sink := NewSink(new(spec.Flow), Key{})
	sink.Took(-time.Second, false)
	sink.Count(4, 0, time.Millisecond)
	if sink.Delay != 4*time.Millisecond {
		t.Errorf("the delays add up to %v, want 4ms", sink.Delay)
	}
}
