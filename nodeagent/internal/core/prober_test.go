package core

import (
	"reflect"
	"slices"
	"testing"
	"time"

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
