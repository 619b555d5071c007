package window

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/payload"
)

const (
	payloadSize = 16
)

var key = payload.NewKey(1, 0)

var options = Options{Generation: 8, Window: 4}

func newWindow() *Window[int] {
	return new(New[int](&spec.Flow{Offer: spec.Offer{PacketSize: payloadSize}}, options))
}

func numbers(w *Window[int]) (open []uint64) {
	for g := range w.All {
		open = append(open, g.Number)
	}
	return open
}

// A sender is a source that cuts a generation whenever one is ready and there is room.
type sender struct {
	clock  *loop.Clock
	window *Window[int]
	cutter *Cutter[int]
	cuts   []cut
}

type cut struct {
	at   time.Duration // to the millisecond
	size int
}

func startSender(offer spec.Offer, at time.Duration) *sender {
	offer.PacketSize = payloadSize
	flow := &spec.Flow{Offer: offer}
	s := &sender{clock: new(loop.Clock), window: newWindow()}
	s.clock.Advance(at)
	place := &transport.Place{
		Node:    &transport.Node{Clock: s.clock},
		Flow:    flow,
		Sources: payload.NewSources(flow, key, nil, at),
	}
	s.cutter = NewCutter(s.window, place, s.clock.NewTimer(s.cutAll))
	s.cutAll()
	return s
}

func (s *sender) cutAll() {
	for s.cutter.Room() {
		size := s.cutter.Ready()
		if size == 0 {
			return
		}
		s.cutter.Cut(size)
		s.cuts = append(s.cuts, cut{at: s.clock.Now().Round(time.Millisecond), size: size})
	}
}

func TestWhenGenerationsAreCut(t *testing.T) {
	const ms = time.Millisecond
	for name, test := range map[string]struct {
		offer spec.Offer
		want  []cut
	}{
		"at once, until the window is full": {
			offer: spec.Offer{},
			want:  []cut{{at: 0, size: 8}, {at: 0, size: 8}, {at: 0, size: 8}, {at: 0, size: 8}},
		},
		"when full, and at the flow's last payload": {
			offer: spec.Offer{Rate: 1000, Packets: 19},
			want:  []cut{{at: 7 * ms, size: 8}, {at: 15 * ms, size: 8}, {at: 18 * ms, size: 3}},
		},
		"100 ms after the first payload of a slow flow": {
			offer: spec.Offer{Rate: 25, Packets: 7},
			want:  []cut{{at: 100 * ms, size: 3}, {at: 220 * ms, size: 3}, {at: 240 * ms, size: 1}},
		},
	} {
		s := startSender(test.offer, 0)
		s.clock.Advance(time.Second)
		if !slices.Equal(s.cuts, test.want) {
			t.Errorf("%s: the cuts are %v, want %v", name, s.cuts, test.want)
		}
	}
}

func TestASourceThatRejoinsNumbersAboveWhatItSentBefore(t *testing.T) {
	before, after := startSender(spec.Offer{}, 0), startSender(spec.Offer{}, time.Second)
	if slices.Min(numbers(after.window)) <= slices.Max(numbers(before.window)) {
		t.Errorf("it sent %v, and then %v", numbers(before.window), numbers(after.window))
	}
}

// pass sends one random combination, and reports whether it was innovative.
func pass(random rand.Source, from, to *Generation[int]) bool {
	packet := make([]byte, from.Size+payloadSize)
	from.Combine(random, packet)
	return to.Add(packet)
}

func TestPayloadsCrossARelayWhileTheWindowGoesRound(t *testing.T) {
	const payloads = 100 // twelve full generations and a short one
	source := startSender(spec.Offer{Packets: payloads}, 0)
	relay, receiver := newWindow(), newWindow()
	random := rand.NewPCG(1, 1)

	var got []byte
	for number := uint64(0); source.window.Find(number) != nil; number++ {
		original := source.window.Find(number)
		recoded, decoded := relay.Start(number, original.Size), receiver.Start(number, original.Size)
		if decoded.Rank() != 0 || decoded.Notes != 0 || decoded.HandOver() != nil {
			t.Fatalf("generation %d starts with rank %d and notes %d", number, decoded.Rank(), decoded.Notes)
		}
		decoded.Notes = 1
		innovative := 0
		for range original.Size + 4 {
			pass(random, original, recoded)
			if pass(random, recoded, decoded) {
				innovative++
			}
		}
		if innovative != original.Size {
			t.Errorf("%d packets were innovative for a generation of %d", innovative, original.Size)
		}
		got = append(got, slices.Concat(decoded.HandOver()...)...)
		if decoded.HandOver() != nil {
			t.Errorf("generation %d was handed over twice", number)
		}
		for _, w := range []*Window[int]{source.window, relay, receiver} {
			w.Oldest = number + 1
		}
		source.cutAll()
	}

	want := make([]byte, payloads*payloadSize)
	for number := range payloads {
		key.Fill(want[number*payloadSize:][:payloadSize], uint64(number))
	}
	if !bytes.Equal(got, want) {
		t.Errorf("the %d bytes that arrived are not the %d that were offered", len(got), len(want))
	}
}

func TestAWindowKnowsOnlyItsOpenGenerations(t *testing.T) {
	w := newWindow()
	w.Oldest = 10
	for _, number := range []uint64{13, 10, 11} {
		w.Start(number, 8)
	}
	if got := numbers(w); !slices.Equal(got, []uint64{10, 11, 13}) {
		t.Errorf("%v are open, want 10, 11 and 13", got)
	}
	w.Oldest = 11
	// These are closed, never heard of, and in the slot of another.
	for _, number := range []uint64{10, 12, 15} {
		if w.Find(number) != nil {
			t.Errorf("it finds %d", number)
		}
	}
}

func TestOnlyAClosedGenerationPassesItsMemoryOn(t *testing.T) {
	w := newWindow()
	first := w.Start(0, 8).decoder
	second := w.Start(1, 8).decoder
	w.Oldest = 1
	if third := w.Start(2, 8).decoder; third != first || second == first {
		t.Error("the third generation does not have the memory of the first, and the second its own")
	}
	w.Start(3, 8)
	if got := numbers(w); !slices.Equal(got, []uint64{1, 2, 3}) {
		t.Errorf("%v are open, want 1, 2 and 3", got)
	}
}

// Agents of different releases exchange these bytes.
func TestAHeadersBytes(t *testing.T) {
	w := newWindow()
	w.Oldest = 0x0100
	body := make([]byte, HeaderSize+5+payloadSize)
	w.PutHeader(body, w.Start(0x0103, 5))
	if want := []byte{0, 0, 0, 0, 0, 0, 1, 3, 5, 3}; !bytes.Equal(body[:HeaderSize], want) {
		t.Errorf("the header is %x, want %x", body[:HeaderSize], want)
	}
	got, valid := newWindow().ParseHeader(body, HeaderSize)
	if want := (Header{Generation: 0x0103, Size: 5, Oldest: 0x0100}); !valid || got != want {
		t.Errorf("it reads as %+v, want %+v", got, want)
	}
}

func TestHeadersThatDoNotFitTheFlowAreRefused(t *testing.T) {
	body := func(number, size, age byte, coefficients int) []byte {
		return append([]byte{0, 0, 0, 0, 0, 0, 0, number, size, age}, make([]byte, coefficients+payloadSize)...)
	}
	for name, bad := range map[string][]byte{
		"half of a header":         make([]byte, HeaderSize/2),
		"no payloads":              body(9, 0, 0, 0),
		"too many payloads":        body(9, 9, 0, 9),
		"a coefficient too few":    body(9, 5, 0, 4),
		"a coefficient too many":   body(9, 5, 0, 6),
		"an age beyond the window": body(9, 5, 4, 5),
		"an oldest one below 0":    body(2, 5, 3, 5),
	} {
		if _, valid := newWindow().ParseHeader(bad, HeaderSize); valid {
			t.Errorf("a body with %s is taken", name)
		}
	}
}
