package core

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

// withHT makes node a one whose agent is new, and whose card has 802.11n with two streams at 2.4 GHz.
func (b *bench) withHT() *bench {
	card := radio.Capabilities{
		Name:      "wlan0",
		Modes:     []radio.Mode{radio.AdHoc},
		Channels:  []radio.Channel{1, 6, 11},
		Standards: []radio.Support{{Standard: radio.HT, MaxWidth: 40, MaxStreams: 2}},
	}
	b.agents["a"].amend = func(_ *protocol.Command, answer *protocol.Answer) bool {
		answer.Capabilities = &card
		return true
	}
	presence := protocol.Presence{
		Online:    true,
		Radios:    []radio.Capabilities{card},
		Abilities: []protocol.Ability{protocol.OrdinaryWiFi},
	}
	b.bus.Announce(testPrefix.Presence("a"), protocol.Encode(&presence))
	b.settle()
	return b
}

// set has ann type some settings for a node, and returns why the first was refused.
func (b *bench) set(node, typed string) (refused string) {
	b.Helper()
	var assignments []setting.Assignment
	for word := range strings.FieldsSeq(typed) {
		key, value, _ := strings.Cut(word, "=")
		assignments = append(assignments, setting.Assignment{Key: key, Value: value})
	}
	wanted, err := parser.ParseAssignments(assignments)
	if err != nil {
		b.Fatal(err)
	}
	b.controller.Set("ann", []string{node}, wanted, func(all map[string]Outcome) { refused = all[node].Results[0].Refused })
	b.settle()
	return refused
}

func TestWhatANodeCannotTakeIsNotSent(t *testing.T) {
	for _, c := range []struct{ node, typed, why string }{
		{"b", "power=3dBm rts=true", "too old"},
		{"a", "width=40MHz", "needs standard n or ac"},
		{"a", "channel=6 standard=n width=80MHz", "20 or 40 MHz"},
		{"a", "channel=6 standard=n streams=3", "streams up to 2"},
		{"a", "channel=36 country=US standard=ac", "no 802.11ac"},
		{"a", "channel=13 standard=n", "choose from [1 6 11]"},
		{"a", "channel=6 standard=n width=40MHz", "need a network"},
	} {
		b := newBench(t).withHT()
		if refused := b.set(c.node, c.typed); !strings.Contains(refused, c.why) {
			t.Errorf("%s: got %q, want %q", c.typed, refused, c.why)
		}
		if b.agents[c.node].commands != nil || b.controller.Status(c.node).Lease != nil {
			t.Errorf("%s: the node was sent a command, or leased", c.typed)
		}
	}
}

func TestASettingMustGoWithEarlierOnes(t *testing.T) {
	b := newBench(t).withHT().start("nodes.a.mode=adhoc")
	b.set("a", "channel=6 standard=n rate=mcs7 aggregation=true")
	if refused := b.set("a", "standard=legacy"); !strings.Contains(refused, "mcs7 needs") {
		t.Errorf("got %q", refused)
	}
	b.set("a", "standard=legacy rate=6Mbps")
	if standard := setting.Standard.Of(b.agents["a"].inForce); standard != radio.Legacy {
		t.Errorf("the radio has %v", standard)
	}
}

func TestARefusedSettingIsNeitherKeptNorPinned(t *testing.T) {
	for _, inRun := range []bool{false, true} {
		b := newBench(t)
		if inRun {
			b.start()
		}
		b.set("a", "rate=6Mbps")
		b.agents["a"].amend = func(_ *protocol.Command, answer *protocol.Answer) bool {
			answer.Results = []protocol.Result{{Setting: "channel", Refused: "no"}, {Setting: "rate", Refused: "no"}, {Setting: "cw"}}
			return true
		}
		b.set("a", "channel=11 rate=12Mbps cw=63")
		status := b.controller.Status("a")
		asked := status.Asked.Radio()
		if asked.Channel != 0 || asked.Rate != 6*radio.Mbps || asked.Window != 63 {
			t.Errorf("it is asked for %v", status.Asked.Describe())
		}
		if inRun && !slices.Equal(status.Pinned, []string{"rate", "backoff"}) {
			t.Errorf("%v are pinned", status.Pinned)
		}
	}
}

func TestAPinKeepsToTheRulesOfTheFile(t *testing.T) {
	b := newBench(t).withHT().start()
	for _, c := range []struct{ typed, why string }{{"standard=n", "need a network"}, {"rate=auto", "broadcasts"}} {
		if refused := b.set("a", c.typed); !strings.Contains(refused, c.why) {
			t.Errorf("%s: got %q, want %q", c.typed, refused, c.why)
		}
	}
}

func TestAnEventCannotMakeAPinnedRadioImpossible(t *testing.T) {
	b := newBench(t).withHT().start("medium.model=wifi", "nodes={a: {at: [0, 0], mode: adhoc}, b: {at: [1, 0]}}",
		"events=[{at: 1s, node: a, rate: 6Mbps}]")
	b.set("a", "standard=n")
	b.clock.Advance(1500 * time.Millisecond)
	if inForce := b.agents["a"].inForce.Radio(); inForce.Standard != radio.HT || inForce.Rate != 0 {
		t.Errorf("the radio has %+v", inForce)
	}
	if _, err := b.controller.Unpin("ann", []string{"a"}); err != nil {
		t.Fatal(err)
	}
	b.finish()
	if standard := setting.Standard.Of(b.agents["a"].inForce); standard != radio.Legacy {
		t.Errorf("it was given back with %v", standard)
	}
	if warnings := strings.Join(b.summary.Warnings, "\n"); !strings.Contains(warnings, "do not go with those that are pinned") {
		t.Errorf("the warnings are %q", warnings)
	}
}
