package parser

import (
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

const plainLink = "duration: 5s\nnodes: [a, b]\nflows: {f: {transport: unicast, source: a, receivers: b}}\n"

func TestANamedPointSetsItsKeysTogether(t *testing.T) {
	e := must(Parse("e.yaml", []byte(plainLink+`
sweep:
  seed: [1, 2]
  setup:
    points:
      robust: {radio.rate: 6Mbps, radio.power: 20dBm}
      fast: {radio: {rate: 54Mbps, power: 10dBm}}
`)))
	settings := must(e.At(3, 0)).Nodes[0].Radio.Settings
	if e.Sweep.Points() != 4 || e.Sweep.Values(3)[1] != "fast" {
		t.Errorf("got %+v", e.Sweep)
	}
	if setting.Rate.Of(settings) != 54*radio.Mbps || setting.Power.Of(settings) != 10 {
		t.Errorf("the last point has %v", settings.Describe())
	}
}

func TestASavedFileKeepsItsFigures(t *testing.T) {
	e := must(Parse("e.yaml", []byte(plainLink+"figures: {labels: {results: 'x: <y>'}, throughput: Mb/s, log: y, width: 25.4cm}")))
	got := must(Figures("saved", e.Text, []string{"a.b"}))
	if got.Labels["results"] != "x: <y>" || !got.Megabits || got.LogX || !got.LogY || got.Width < 719.9 || got.Width > 720.1 {
		t.Errorf("got %+v", got)
	}
}

func TestBadFiguresAndPointsAreExplained(t *testing.T) {
	for more, want := range map[string]string{
		"figures: {width: 8.5}":                             "give one in cm, mm, in or pt",
		"figures: {log: z}":                                 "x, y",
		"sweep: {setup: {points: {one: {}}}}":               "give the keys that this point sets",
		"sweep: {setup: {points: {one: {repeat: 2}}}}":      "this cannot be swept",
		"sweep: {s: {points: {one: {nodes.c.power: 1mW}}}}": `unknown node "c"`,
	} {
		if _, err := Parse("e.yaml", []byte(plainLink+more)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", more, err, want)
		}
	}
}

const labelledSweep = plainLink + `
sweep: {radio.power: [5dBm, 9dBm], radio.rate: [6Mbps, 54Mbps]}
figures: {labels: {radio.power: Power, radio.rate: Rate, throughput_bps: Goodput, results: Version}}
`

func TestAMisspeltLabelIsRefused(t *testing.T) {
	for file, want := range map[string]string{
		strings.Replace(labelledSweep, "radio.power: Power", "radio.powr: Power", 1): `did you mean "radio.power"?`,
		strings.Replace(labelledSweep, "radio.power: Power", "distance: Power", 1):   "choose from radio.power, radio.rate",
		plainLink + "figures: {labels: {nonsense: Text}}":                            `"nonsense"`,
		plainLink + "figures: {labels: {radio.power: Power}}":                        `"radio.power"`,
		plainLink + "figures: {labels: {througput_bps: Goodput}}":                    `did you mean "throughput_bps"?`,
	} {
		if _, err := Parse("e.yaml", []byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", file, err, want)
		}
	}
	if _, err := Figures("saved", []byte("figures: {labels: {sede: Seed}}"), []string{"seed"}); err == nil {
		t.Error("a misspelt label in a saved file was accepted")
	}
}

func TestALabelledKeyCanBeFixedByAnOverride(t *testing.T) {
	e := must(Parse("e.yaml", []byte(labelledSweep), "radio.power=7dBm"))
	if got := must(Figures("saved", e.Text, e.Sweep.Keys())); got.Labels["radio.rate"] != "Rate" {
		t.Errorf("got %+v", got)
	}
	must(e.At(1, 0))
}

func TestARunOfASweepKeepsOnlyTheLabelsThatItCanUse(t *testing.T) {
	run := must(must(Parse("e.yaml", []byte(labelledSweep))).At(1, 1))
	if got := must(Parse("again", run.Text)).Figures.Labels; len(got) != 2 || got["throughput_bps"] != "Goodput" {
		t.Errorf("got %v", got)
	}
	must(Parse("e.yaml", []byte(labelledSweep), "sweep=null"))
	must(ParseSaved("older", []byte(plainLink+"figures: {labels: {radio.power: Power}}")))
}

func TestBothAxesCanBeLogarithmic(t *testing.T) {
	for _, axes := range []string{"both", "[x, y]"} {
		if got := must(Parse("e.yaml", []byte(plainLink+"figures: {log: "+axes+"}"))).Figures; !got.LogX || !got.LogY {
			t.Errorf("%s: got %+v", axes, got)
		}
	}
}

func TestEventsAreNamedAsAPersonWould(t *testing.T) {
	e := must(Parse("e.yaml", []byte(plainLink+"events: [{at: 1s, node: b, down: true}, {at: 2s, node: b, down: false}]")))
	if e.Events[0].Label != "b: goes down" || e.Events[1].Label != "b: comes back" {
		t.Errorf("got %q and %q", e.Events[0].Label, e.Events[1].Label)
	}
}
