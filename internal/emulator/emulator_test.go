package emulator_test

import (
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/emulator"
)

func TestARunFollowsFromItsSeed(t *testing.T) {
	run := func(seed string) time.Duration {
		s := newStand(t, "nodes: [a, b]\nseed: "+seed)
		s.delivery(s.nodes[0], s.nodes[1], 1000)
		return s.clock.Now()
	}
	equal(t, "the length of a second run", run("1"), run("1"))
	if run("1") == run("2") {
		t.Error("another seed gave the same run")
	}
}

func TestTheDigestChangesOnlyWithTheWorld(t *testing.T) {
	worlds := []string{
		"nodes: [a, b]",
		"nodes: [a, b, c]",
		"nodes: {a: {at: [0, 0]}, b: {at: [1, 0]}}",
		"nodes: {a: {power_response: 0}, b: {}}",
		"nodes: {a: {reports_signal: false}, b: {}}",
		"nodes: [a, b]\nlinks: [{from: a, to: b, delivery: 0.5}]",
		"nodes: [a, b]\nmedium: {shadowing: 2dB}",
		"nodes: [a, b]\nmedium: {shadowing: 2dB}\nseed: 7",
	}
	seen := map[string]string{}
	for _, keys := range worlds {
		digest := emulator.Digest(parse(t, keys))
		if other, taken := seen[digest]; taken {
			t.Errorf("%q has the digest of %q", keys, other)
		}
		seen[digest] = keys
	}
	sameWorld := parse(t, "nodes: [a, b]\nseed: 7\nradio: {power: 3dBm}")
	equal(t, "the world with another seed and power", seen[emulator.Digest(sameWorld)], worlds[0])
}

func TestTheDigestIsThatOfRelease1(t *testing.T) {
	e := parse(t, `
nodes: {a: {at: [0, 0]}, b: {at: [1, 0], power_response: 0.5}}
links: [{from: a, to: b, delivery: 0.5}]
medium: {shadowing: 2dB}`)
	equal(t, "the digest", emulator.Digest(e), "9baeecd8c06ae243")
}

func TestTheControlNetworkDelaysAndLosesMessages(t *testing.T) {
	const messages = 2000
	s := newStand(t, "nodes: [a, b]\ncontrol: {delay: 100ms, loss: 20%}")
	broker := bus.NewMemory(s.clock)
	arrived := 0
	broker.Subscribe("topic", func(string, []byte) { arrived++ })
	link := s.world.ControlLink(0, broker)
	for range messages {
		link.Publish("topic", []byte("text"))
	}
	s.clock.Advance(99 * time.Millisecond)
	equal(t, "the count of early messages", arrived, 0)
	s.clock.Advance(10 * time.Millisecond)
	near(t, "the share that arrived", float64(arrived)/messages, 0.8, 0.03)
}

func TestAWireCarriesFramesWhileItsFarEndIsOpen(t *testing.T) {
	s := newStand(t, "nodes: [a, b]")
	a, b := s.world.WiredSocket(0), s.world.WiredSocket(1)
	var got []string
	receive := func(from string, frame []byte) {
		equal(t, "the sender", from, a.Address())
		got = append(got, string(frame))
	}

	must(t, a.Send(b.Address(), []byte("early")))
	must(t, b.Open(receive))
	if s.world.WiredSocket(1).Open(receive) == nil {
		t.Error("the wires were opened twice")
	}
	must(t, a.Send(b.Address(), []byte("once")))

	s.world.WireFate = func([]byte) []time.Duration { return []time.Duration{time.Second, 2 * time.Second} }
	frame := []byte("twice")
	must(t, a.Send(b.Address(), frame))
	clear(frame)
	s.finish()

	must(t, a.Send(b.Address(), []byte("late")))
	b.Close()
	s.finish()
	if want := []string{"once", "twice", "twice"}; !slices.Equal(got, want) {
		t.Errorf("b received %q, want %q", got, want)
	}
}
