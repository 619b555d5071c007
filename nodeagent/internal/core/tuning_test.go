package core

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
)

func (r *rig) answered() (seqs []uint64) {
	for _, answer := range r.answers {
		seqs = append(seqs, answer.Seq)
	}
	return seqs
}

func TestOfTheCommandsThatComeDuringAnotherOnlyTheLatestIsCarriedOut(t *testing.T) {
	r := newRig(t, codedPair)
	r.mustJoin()
	r.hardware.blocked = true
	for _, seq := range []uint64{2, 2, 3, 5, 4} {
		if early := r.set(seq, change(setting.Power.To(10).And(setting.ContentionWindow.To(1<<seq-1)))); early != nil {
			t.Fatalf("command %d was answered before the radio had it: %+v", seq, early)
		}
	}
	r.unblock()
	if !slices.Equal(r.answered(), []uint64{2, 5}) {
		t.Fatalf("it answered %v", r.answered())
	}
	for i, want := range []int{3, 31} {
		if got := setting.ContentionWindow.Of(r.answers[i].Radio); got != want {
			t.Errorf("answer %d has a window of %d, want %d", i, got, want)
		}
	}
}

func TestAJoinThatIsRepeatedDuringItsClaimClaimsOnce(t *testing.T) {
	r := newRig(t, codedPair)
	r.hardware.blocked = true
	for range 3 {
		r.join()
	}
	r.unblock()
	if r.radio.claims != 1 || len(r.answers) != 1 || r.answers[0].Refused != "" {
		t.Errorf("it claimed %d times, and answered %+v", r.radio.claims, r.answers)
	}
}

func TestAnotherRunIsTurnedAwayOnceTheClaimHasReturned(t *testing.T) {
	r := newRig(t, codedPair)
	r.hardware.blocked = true
	r.join()
	r.ask(protocol.Command{Run: "other", Seq: 1, Join: &r.plan})
	r.unblock()
	if r.radio.claims != 1 || len(r.answers) != 2 || r.answers[0].Refused != "" || !r.answers[1].Busy {
		t.Errorf("it claimed %d times, and answered %+v", r.radio.claims, r.answers)
	}
}

func TestTheRadioIsRestoredOnceWheneverTheRunEnds(t *testing.T) {
	stop := func(r *rig) { r.ask(protocol.Command{Run: "r", Seq: 9, Stop: true}) }
	silence := func(r *rig) { r.clock.Advance(agenthost.DefaultPatience + time.Second) }
	shutDown := func(r *rig) { r.agent.Close() }
	endings := map[string][]func(*rig){
		"a stop":                {stop},
		"silence":               {silence},
		"a shutdown":            {shutDown},
		"a stop and a shutdown": {stop, shutDown},
		"all three":             {silence, stop, shutDown},
	}
	moments := map[string]func(*rig){
		"claim": func(r *rig) {
			r.hardware.blocked = true
			r.join()
		},
		"first tuning": func(r *rig) {
			r.hardware.blocked = true
			r.join()
			r.hardware.step()
		},
		"later tuning": func(r *rig) {
			r.mustJoin()
			r.hardware.blocked = true
			r.set(2, power(5))
		},
		"read-back": func(r *rig) {
			r.mustJoin()
			r.hardware.blocked = true
			r.round(1, 10*time.Millisecond)
			r.clock.Advance(20 * time.Millisecond)
		},
		"restore": func(r *rig) {
			r.mustJoin()
			r.hardware.blocked = true
			stop(r)
		},
	}
	for ending, steps := range endings {
		for moment, reach := range moments {
			t.Run(fmt.Sprintf("%s during the %s", ending, moment), func(t *testing.T) {
				r := newRig(t, codedPair)
				r.plan.Set = *power(3)
				reach(r)
				if len(r.hardware.waiting) == 0 {
					t.Fatal("no call is waiting for the hardware")
				}
				for _, step := range steps {
					step(r)
				}
				r.unblock()
				if ending == "silence" && moment == "claim" {
					silence(r) // The agent's patience starts when it has joined.
				}
				if r.radio.claims != 1 || r.radio.restores != 1 || r.power() != 20 {
					t.Errorf("%d claims and %d restores left it at %v", r.radio.claims, r.radio.restores, r.power())
				}
				sent := len(r.radio.sentRates)
				silence(r)
				if r.radio.restores != 1 || len(r.radio.sentRates) != sent {
					t.Errorf("it went on to %d restores and %d more frames", r.radio.restores, len(r.radio.sentRates)-sent)
				}
			})
		}
	}
}

func TestAStopIsAnsweredOnlyWhenTheRadioHasBeenRestored(t *testing.T) {
	r := newRig(t, codedPair)
	r.mustJoin()
	r.hardware.blocked = true
	if early := r.ask(protocol.Command{Run: "r", Seq: 2, Stop: true}); early != nil {
		t.Errorf("it answered %+v at once", early)
	}
	r.unblock()
	if len(r.answers) != 1 || r.answers[0].Final == nil || r.radio.restores != 1 {
		t.Errorf("after %d restores it answered %+v", r.radio.restores, r.answers)
	}
}

func TestFramesAndReportsGoOnWhileTheHardwareBlocks(t *testing.T) {
	r := newRig(t, codedPair)
	r.plan.Set = *power(3)
	r.mustJoin()
	r.hardware.blocked = true
	for number := 1; number <= 3; number++ {
		r.round(number, 100*time.Millisecond)
		r.clock.Advance(110 * time.Millisecond)
	}
	if len(r.reports) != 3 || len(r.hardware.waiting) != 1 {
		t.Fatalf("there are %d reports, and %d calls wait", len(r.reports), len(r.hardware.waiting))
	}
	for _, report := range r.reports {
		if report.RoundCounts.Counts["f"].Sent < 300 || setting.Power.Of(report.Radio) != 3 {
			t.Errorf("it reported %+v at %v", report.RoundCounts, setting.Power.Of(report.Radio))
		}
	}
}

func TestARoundThatBeginsDuringATuningIsOfNoOneSetting(t *testing.T) {
	r := newRig(t, codedPair)
	r.mustJoin()
	r.hardware.blocked = true
	r.set(2, power(5))
	r.round(1, 100*time.Millisecond)
	r.clock.Advance(50 * time.Millisecond)
	r.unblock()
	r.clock.Advance(100 * time.Millisecond)
	if len(r.reports) != 1 || r.reports[0].RoundCounts.Setting != 0 {
		t.Errorf("it reported %+v", r.reports)
	}
}
