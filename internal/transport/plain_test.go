package transport_test

import (
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/layered"
	"github.com/airloop/airloop/internal/transport/transporttest"
)

// An inert endpoint leaves its place to the test.
type inert struct{}

func (inert) Next(transport.Port, []byte) (transport.Frame, bool) { return transport.Frame{}, false }
func (inert) Receive(int, []byte) bool                            { return false }
func (inert) Offered()                                            {}
func (inert) Count(*protocol.FlowCounts)                          {}
func (inert) Close()                                              {}

// startInert opens a flow of two layers from a to b, on which nothing happens by itself.
func startInert(t *testing.T) *transporttest.Network {
	descriptor := layered.Descriptor
	descriptor.NewEngine = transport.Separate(func(*transport.Place) transport.Endpoint { return inert{} }).NewEngine
	return transporttest.Start(t, `
duration: 10s
nodes: [a, b, c]
medium: {model: table}
links: [{from: a, to: b}]
wires: [{between: [b, c], capacity: 100pps}]
flows: {f: {transport: layered, source: a, receivers: b, layers: [10pps, 10pps]}}`, &descriptor)
}

func TestAPlainPacketCarriesItsLayerAndItsAge(t *testing.T) {
	n := startInert(t)
	source, receiver := n.Flow("f", "a"), n.Flow("f", "b")
	n.Advance(time.Second)
	for _, layer := range []int{0, 1, 1} {
		source.Sources[layer].Waiting(source.Elapsed())
		body := source.Take(layer)
		n.Advance(30 * time.Millisecond)
		if got, valid := receiver.Layer(body); !valid || got != layer {
			t.Errorf("a packet of layer %d reads as %d, valid %t", layer, got, valid)
		}
		receiver.Deliver(body)
	}
	damaged := source.Take(0)
	damaged[len(damaged)-1]++
	receiver.Deliver(damaged)

	sink := receiver.Sink
	if sink.Delivered != 3 || sink.Base != 1 || sink.Corrupt != 1 || sink.Delay != 90*time.Millisecond {
		t.Errorf("%d were delivered, %d of the base layer and %d corrupt, in %v",
			sink.Delivered, sink.Base, sink.Corrupt, sink.Delay)
	}
}

func TestABodyThatIsNoPlainPacketIsCounted(t *testing.T) {
	n := startInert(t)
	packet := n.Flow("f", "a").Take(0)
	thirdLayer := slices.Concat([]byte{2}, packet[1:])
	tooLong := slices.Concat(packet, []byte{0})
	for i, body := range [][]byte{nil, packet[:transport.PlainHeaderSize], tooLong, thirdLayer} {
		if _, valid := n.Flow("f", "b").Layer(body); valid || n.Node("b").Drops.Dropped != int64(i+1) {
			t.Errorf("body %d was not counted as malformed", i)
		}
	}
}

func TestAwaitFiresAtTheNextArrivalOfAnyLayer(t *testing.T) {
	n := startInert(t)
	source := n.Flow("f", "a")
	for _, layer := range source.Sources {
		layer.Waiting(0)
	}
	timer := n.Clock.NewTimer(func() {})
	source.Await(timer)
	// The two layers of 10 a second are staggered.
	if got := timer.Remaining().Round(time.Millisecond); got != 50*time.Millisecond {
		t.Errorf("it fires in %v, want 50ms", got)
	}
}

func TestWhichNeighboursAreReachedWithoutADetour(t *testing.T) {
	n := startInert(t)
	a, b, c := n.Node("a"), n.Node("b"), n.Node("c")
	if !a.Reaches(b.Self) || !c.Reaches(b.Self) || !b.Reaches(protocol.Everyone) {
		t.Error("a link, a wire or a broadcast needs a detour")
	}
	if b.Reaches(a.Self) || a.Reaches(c.Self) {
		t.Error("a link that the file does not list needs none")
	}
}

func TestADetourIsTakenOnlyByANodeThatItIsForAndThatIsUp(t *testing.T) {
	n := startInert(t)
	sender := n.Flow("f", "b")
	takers := func(to int) (names []string) {
		sender.Signal = func(signal []byte) {
			for _, name := range []string{"a", "c"} {
				if packet, ours := n.Flow("f", name).Detoured(signal); ours && string(packet) == "packet" {
					names = append(names, name)
				}
			}
		}
		sender.Detour(to, []byte("packet"))
		return names
	}
	check := func(what string, got []string, want ...string) {
		t.Helper()
		if !slices.Equal(got, want) {
			t.Errorf("a packet %s is taken by %v, want %v", what, got, want)
		}
	}
	check("for a", takers(n.Node("a").Self), "a")
	check("for everyone", takers(protocol.Everyone), "a", "c")
	n.Node("a").IsDown = true
	check("for everyone, while a is down,", takers(protocol.Everyone), "c")
	n.Node("b").IsDown = true
	check("from a node that is down", takers(protocol.Everyone))

	for _, signal := range []string{`[`, `{"to": 2}`} {
		n.Flow("f", "c").Detoured([]byte(signal))
	}
	if dropped := n.Node("c").Drops.Dropped; dropped != 2 {
		t.Errorf("%d of 2 bad signals were counted", dropped)
	}
}
