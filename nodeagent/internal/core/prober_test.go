package core

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/radio"
)

func TestProbesAreSentInTheNodesSlotAndCountedByRate(t *testing.T) {
	r := newRig(t, listening)
	r.mustJoin()
	rates := []radio.BitRate{6e6, 54e6}
	order := &protocol.Probes{
		Number:     7,
		Senders:    []int{1, 0},
		Start:      11 * time.Second,
		Slot:       time.Second,
		Rates:      rates,
		Repeats:    2,
		FrameBytes: 100,
	}
	r.tell("t/v1/run/r/round", &protocol.Round{Clock: 10 * time.Second, Probes: order})

	r.clock.Advance(1900 * time.Millisecond)
	fromB := protocol.Header{Run: protocol.RunTag("r"), Flow: protocol.ProbeFlow, From: 1, To: protocol.Everyone}
	r.hear(fromB, []byte{0, 0, 0, 7, 1}, -70)
	r.hear(fromB, []byte{0, 0, 0, 7, 1}, -71)
	r.hear(fromB, []byte{0, 0, 0, 6, 0}, -20) // of an earlier order
	if r.radio.sentRates != nil {
		t.Errorf("it sent at %v in b's slot", r.radio.sentRates)
	}

	r.clock.Advance(2 * time.Second)
	if !slices.Equal(r.radio.sentRates, slices.Repeat(rates, 2)) {
		t.Errorf("it sent at %v", r.radio.sentRates)
	}
	want := &protocol.ProbeCounts{
		Number: 7,
		Sent:   []int{2, 2},
		Gone:   4,
		Power:  new(radio.Power(20)),
		Heard:  []protocol.HeardProbes{{From: 1, Received: []int{0, 2}, Signal: new(radio.Power(-70.5))}},
	}
	if len(r.reports) != 1 || !reflect.DeepEqual(r.reports[0].Probes, want) {
		t.Errorf("it reported %+v", r.reports)
	}
}

// order gives the agent probes that start in a second, and returns when that is by its own clock.
func (r *rig) order(order protocol.Probes) (start time.Duration) {
	order.Number = 1
	order.Start = 11 * time.Second
	order.Repeats = 1
	order.FrameBytes = 100
	start = r.clock.Now() + bus.Latency + time.Second
	r.tell("t/v1/run/r/round", &protocol.Round{Clock: 10 * time.Second, Probes: &order})
	return start
}

func (r *rig) hearProbe(from int, rateIndex byte) {
	header := protocol.Header{Run: protocol.RunTag("r"), Flow: protocol.ProbeFlow, From: from, To: protocol.Everyone}
	r.hear(header, []byte{0, 0, 0, 1, rateIndex}, -70)
}

func (r *rig) advanceTo(at time.Duration) { r.clock.Advance(at - r.clock.Now()) }

func TestSpacedProbesGoOneAtATime(t *testing.T) {
	r := newRig(t, listening)
	r.mustJoin()
	rates := []radio.BitRate{6e6, 0, 6e6}
	start := r.order(protocol.Probes{
		Senders: []int{1, 0},
		Rates:   rates,
		Slot:    10 * time.Millisecond,
		Spacing: 100 * time.Millisecond,
	})
	for frame := range rates {
		due := start + 10*time.Millisecond + time.Duration(frame)*100*time.Millisecond
		r.advanceTo(due - time.Millisecond)
		before := len(r.radio.sentRates)
		r.advanceTo(due + time.Millisecond)
		if before != frame || len(r.radio.sentRates) != frame+1 {
			t.Errorf("around %v it went from %d frames to %d", due-start, before, len(r.radio.sentRates))
		}
	}
	r.clock.Advance(time.Second)
	if !slices.Equal(r.radio.sentRates, rates) {
		t.Errorf("it sent at %v", r.radio.sentRates)
	}
}

func TestAListenerTellsHowLongSpacedProbesWereHeldAndAtWhatRateTheyCame(t *testing.T) {
	r := newRig(t, listening)
	r.mustJoin()
	start := r.order(protocol.Probes{
		Senders: []int{1, 2},
		Rates:   slices.Repeat([]radio.BitRate{6e6}, 5),
		Spacing: 100 * time.Millisecond,
		Linger:  time.Second,
	})
	// All of c's are 30 ms late, as if its clock were. Those of b wait for a beacon.
	r.radio.receivedRate = 6e6
	for frame := range byte(5) {
		r.advanceTo(start + 30*time.Millisecond + time.Duration(frame)*100*time.Millisecond)
		r.hearProbe(2, frame)
	}
	r.radio.receivedRate = 1e6
	r.advanceTo(start + time.Second)
	for frame := range byte(5) {
		r.hearProbe(1, frame)
	}
	r.clock.Advance(time.Second)

	heard := r.reports[0].Probes.Heard
	if b := heard[0]; b.Wait != 200*time.Millisecond || b.Rate != (protocol.FramesAtRate{Rate: 1e6, Frames: 5}) {
		t.Errorf("of b it reports %+v", b)
	}
	if c := heard[1]; c.Wait != 0 || c.Rate.Frames != 0 {
		t.Errorf("of c it reports %+v", c)
	}
}

func TestAListenerReportsOnlyTheSendersThatFollowIt(t *testing.T) {
	const thirdOfSix = `
duration: 100s
nodes: [u, v, a, x, y, z]
flows: {f: {transport: broadcast, source: u, receivers: a}}`
	senders := []int{0, 1, 3, 5}
	for most, want := range map[int][]int{0: senders, 2: {3, 5}, 3: {3, 5, 0}, 4: senders} {
		r := newRig(t, thirdOfSix)
		r.mustJoin()
		start := r.order(protocol.Probes{
			Senders:   senders,
			Rates:     []radio.BitRate{6e6},
			Slot:      10 * time.Millisecond,
			MostHeard: most,
		})
		r.advanceTo(start)
		for _, from := range senders {
			r.hearProbe(from, 0)
		}
		r.clock.Advance(time.Second)
		var got []int
		for _, heard := range r.reports[0].Probes.Heard {
			got = append(got, heard.From)
		}
		if !slices.Equal(got, want) {
			t.Errorf("with at most %d it reports %v, want %v", most, got, want)
		}
	}
}
