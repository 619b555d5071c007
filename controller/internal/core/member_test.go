package core

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
)

func TestACommandIsRepeatedUntilItIsAnswered(t *testing.T) {
	b := newBench(t)
	a := b.agents["a"]
	a.amend = func(*protocol.Command, *protocol.Answer) bool { return len(a.commands) > 3 }
	b.start()
	b.clock.Advance(time.Second)
	if len(a.commands) != 4 || a.commands[3].Seq != a.commands[0].Seq {
		t.Errorf("it was sent %d commands, the last of them %+v", len(a.commands), a.commands[len(a.commands)-1])
	}
}

func TestAChangeCarriesWhatIsNotYetConfirmed(t *testing.T) {
	b := newBench(t).start("events=[{at: 100ms, node: a, power: 3dBm}, {at: 200ms, node: a, channel: 11}]")
	a := b.agents["a"]
	a.amend = func(*protocol.Command, *protocol.Answer) bool { return false }
	b.clock.Advance(210 * time.Millisecond)
	last := a.commands[len(a.commands)-1].Set.Settings
	if setting.Power.Of(last) != 3 || setting.Channel.Of(last) != 11 {
		t.Errorf("the last command has %v", last.Describe())
	}
}

func TestARunWaitsForABusyAgentAndFailsOnAnyOtherRefusal(t *testing.T) {
	for busy, want := range map[bool]results.Status{true: results.Completed, false: results.Failed} {
		b := newBench(t)
		a := b.agents["a"]
		a.amend = func(_ *protocol.Command, answer *protocol.Answer) bool {
			if len(a.commands) == 1 {
				answer.Refused = "not now"
				answer.Busy = busy
			}
			return true
		}
		b.start().finish()
		if b.summary.Status != want {
			t.Errorf("with busy %v the run is %s: %s", busy, b.summary.Status, b.summary.Error)
		}
	}
}

func TestAGraveWarningComesBeforeNotesAndLikeNotesAreMerged(t *testing.T) {
	b := newBench(t)
	for _, agent := range b.agents {
		agent.amend = func(command *protocol.Command, answer *protocol.Answer) bool {
			answer.Results = []protocol.Result{{Setting: "power", Asked: "10 dBm", Applied: "9 dBm", Note: "the limit"}}
			return true
		}
	}
	b.start().finish()
	want := []string{"flow f: nothing reached b", "a, b: set power 10 dBm: applied 9 dBm: the limit"}
	if !slices.Equal(b.summary.Warnings, want) {
		t.Errorf("got %q, want %q", b.summary.Warnings, want)
	}
}

func TestAPinHoldsAgainstEventsUntilItsOwnerEndsIt(t *testing.T) {
	b := newBench(t).start("radio.cw=63", "events=[{at: 100ms, node: a, power: 3dBm, channel: 11}]")
	a := b.agents["a"]
	for _, pinned := range []setting.Values{setting.Power.To(5), setting.Power.To(6), setting.Backoff.To(time.Millisecond)} {
		b.controller.Set("ann", []string{"a"}, pinned, func(map[string]Outcome) {})
	}
	b.clock.Advance(200 * time.Millisecond)
	if setting.Power.Of(a.inForce) != 6 || setting.Channel.Of(a.inForce) != 11 {
		t.Errorf("while pinned, the radio has %v", a.inForce.Describe())
	}

	if _, err := b.controller.Unpin("bob", []string{"a"}); err == nil {
		t.Error("bob has unpinned ann's node")
	}
	if pinned := b.controller.Status("a").Pinned; !slices.Equal(pinned, []string{"power", "backoff"}) {
		t.Errorf("%v are pinned", pinned)
	}

	if _, err := b.controller.Unpin("ann", []string{"a"}); err != nil {
		t.Fatal(err)
	}
	b.settle()
	if setting.Power.Of(a.inForce) != 10 || setting.ContentionWindow.Of(a.inForce) != 63 || setting.Backoff.Of(a.inForce) != 0 {
		t.Errorf("afterwards the radio has %v", a.inForce.Describe())
	}
}

func TestARunFailsWithoutANodeThatItNeeds(t *testing.T) {
	b := newBench(t).start("duration=60s")
	b.agents["b"].amend = func(*protocol.Command, *protocol.Answer) bool { return false }
	b.finish()
	if b.summary.Status != results.Failed || b.summary.Error != "nothing heard from b for 17s" {
		t.Errorf("the run is %s: %s", b.summary.Status, b.summary.Error)
	}
}

// countingPolicy changes nothing, and counts the rounds that it is shown.
type countingPolicy struct{ rounds int }

func (p *countingPolicy) Decide(*allocator.Observation) (allocator.Decision, error) {
	p.rounds++
	return allocator.Decision{}, nil
}

func TestAPolicyIsNotShownARoundInWhichARadioChanged(t *testing.T) {
	b := newBench(t)
	policy := new(countingPolicy)
	b.policy = policy
	b.start()
	const changedInMidCount = 0
	for i, setting := range []uint64{1, changedInMidCount, 1} {
		at := time.Duration(i+1) * time.Second
		b.agents["a"].report(protocol.Report{Elapsed: at, RoundCounts: &protocol.RoundCounts{Round: i + 1, Setting: setting}})
		b.agents["b"].report(protocol.Report{Elapsed: at, RoundCounts: &protocol.RoundCounts{Round: i + 1, Setting: 2}})
	}
	if policy.rounds != 2 {
		t.Errorf("of three rounds it was shown %d", policy.rounds)
	}
}

func TestTwoAgentsThatReportByTurnsFailTheRun(t *testing.T) {
	b := newBench(t).start()
	for i, instance := range []string{"", "twin", ""} {
		at := time.Duration(i+1) * time.Second
		b.agents["a"].report(protocol.Report{Instance: instance, Elapsed: at, RoundCounts: new(protocol.RoundCounts)})
	}
	if !strings.HasPrefix(b.summary.Error, "two agents are called a") {
		t.Errorf("the run is %s: %s", b.summary.Status, b.summary.Error)
	}
}
