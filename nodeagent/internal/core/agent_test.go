package core

import (
	"bytes"
	"reflect"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
)

func TestEachSettingHasItsOwnResult(t *testing.T) {
	for name, c := range map[string]struct {
		refusesWindow bool
		hidesPower    bool
		set           setting.Values
		want          []protocol.Result
	}{
		"zero": {
			set:  setting.Power.To(0),
			want: []protocol.Result{{Setting: "power", Asked: "0 dBm", Applied: "0 dBm"}},
		},
		"fraction": {
			set: setting.Power.To(13.2),
			want: []protocol.Result{
				{Setting: "power", Asked: "13.2 dBm", Applied: "13 dBm", Note: "radios take whole dBm"},
			},
		},
		"clamped": {
			set: setting.Power.To(31),
			want: []protocol.Result{{
				Setting: "power",
				Asked:   "31 dBm",
				Applied: "20 dBm",
				Note:    "above this radio's 20 dBm limit on channel 6",
			}},
		},
		"no read-back": {
			hidesPower: true,
			set:        setting.Power.To(5),
			want: []protocol.Result{
				{Setting: "power", Asked: "5 dBm", Applied: "unknown", Note: "the driver reports no power"},
			},
		},
		"one refused": {
			refusesWindow: true,
			set:           setting.Power.To(5).And(setting.ContentionWindow.To(63)),
			want: []protocol.Result{
				{Setting: "power", Asked: "5 dBm", Applied: "5 dBm"},
				{Setting: "cw", Asked: "63", Refused: "operation not supported"},
			},
		},
		// 255 slots of 9 µs have a mean of 1147.5 µs, and 511 would pass 2 ms.
		"backoff": {
			set:  setting.Backoff.To(2 * time.Millisecond),
			want: []protocol.Result{{Setting: "backoff", Asked: "2ms", Applied: "2ms (cw 255, pacing 852.5µs)"}},
		},
		"backoff by pacing": {
			refusesWindow: true,
			set:           setting.Backoff.To(2 * time.Millisecond),
			want: []protocol.Result{{
				Setting: "backoff",
				Asked:   "2ms",
				Applied: "2ms (cw 15, pacing 1.9325ms)",
				Note:    "by pacing alone: operation not supported",
			}},
		},
	} {
		r := newRig(t, codedPair)
		r.radio.refusesWindow = c.refusesWindow
		r.radio.hidesPower = c.hidesPower
		r.mustJoin()
		if got := r.set(2, change(c.set)); !reflect.DeepEqual(got.Results, c.want) {
			t.Errorf("%s: got %+v, want %+v", name, got.Results, c.want)
		}
	}
}

func TestCommandsAreOrderedByTheirNumbers(t *testing.T) {
	r := newRig(t, codedPair)
	r.join()
	r.set(3, power(7))
	if late := r.set(2, power(9)); late != nil || r.power() != 7 {
		t.Errorf("a late command gave %+v, and left %v", late, r.power())
	}
	other := r.ask(protocol.Command{Run: "other", Seq: 9, Stop: true})
	if !other.Busy || other.Refused != "busy with run r" || r.power() != 7 {
		t.Errorf("another run's command gave %+v", other)
	}
	stop := protocol.Command{Run: "r", Seq: 4, Stop: true}
	first := *r.ask(stop)
	if setting.Power.Of(first.Radio) != 7 || first.Final == nil {
		t.Errorf("stop gave %+v", first)
	}
	if again := r.ask(stop); !bytes.Equal(protocol.Encode(again), protocol.Encode(&first)) {
		t.Errorf("stop gave %+v, and then %+v", first, again)
	}
	if late := r.join(); late != nil || r.power() != 20 {
		t.Errorf("a late join gave %+v, and left %v", late, r.power())
	}
}

func TestTheRadioIsRestored(t *testing.T) {
	for name, end := range map[string]func(*rig){
		"when the agent stops":          func(r *rig) { r.agent.Close() },
		"when the controller is silent": func(r *rig) { r.clock.Advance(2 * time.Second) },
	} {
		r := newRig(t, codedPair)
		r.plan.Set = *power(3)
		r.join()
		for range 3 {
			r.round(0, 0)
			r.clock.Advance(agenthost.DefaultPatience - time.Second)
		}
		during := r.power()
		end(r)
		if during != 3 || r.power() != 20 {
			t.Errorf("%s: %v during the run, and %v after", name, during, r.power())
		}
	}
}

func TestReportsSayWhichSettingWasInForce(t *testing.T) {
	r := newRig(t, codedPair)
	r.plan.Set.Settings = setting.Backoff.To(2 * time.Millisecond)
	r.join()
	for number := 1; number <= 2; number++ {
		r.round(number, 4*time.Second)
		r.round(number, 4*time.Second)
		r.clock.Advance(time.Second)
		if number == 2 {
			r.set(2, power(7))
		}
		r.clock.Advance(3010 * time.Millisecond)
	}
	if len(r.reports) != 2 || r.reports[0].RoundCounts.Setting != 1 || r.reports[1].RoundCounts.Setting != 0 {
		t.Fatalf("got %+v", r.reports)
	}
	// A frame takes 188 µs at 54 Mb/s, after 34 µs of DIFS and the backoff.
	if sent := r.reports[0].RoundCounts.Counts["f"].Sent; sent < 1750 || sent > 1850 {
		t.Errorf("sent %d frames in 4 s, want about 1800", sent)
	}
}

func TestBadJoinsAreRefusedBeforeTheRadioIsTouched(t *testing.T) {
	for name, spoil := range map[string]func(*protocol.Join){
		"another node":       func(j *protocol.Join) { j.Nodes = []string{"x", "y"} },
		"unknown transport":  func(j *protocol.Join) { j.Flows[0].Transport = "later" },
		"no window":          func(j *protocol.Join) { delete(j.Flows[0].Own, "window") },
		"oversized packets":  func(j *protocol.Join) { j.Flows[0].PacketSize = 1 << 20 },
		"a missing receiver": func(j *protocol.Join) { j.Flows[0].Receivers[0].Node = 7 },
	} {
		r := newRig(t, codedPair)
		r.plan.Set = *power(3)
		spoil(&r.plan)
		if r.join().Refused == "" || r.power() != 20 {
			t.Errorf("%s: got %+v", name, r.answers)
		}
	}
}
