package optimum

import (
	"slices"
	"testing"
)

// A source sends 100 packets a second, of which one receiver hears half and the other a fifth.
const twoListeners = `
duration: 10s
nodes: [s, near, far]
medium: {model: table}
links:
  - {from: s, to: near, delivery: 0.5}
  - {from: s, to: far, delivery: 0.2}
flows: {f: {transport: coded, source: s, receivers: [near, far], send_rate: 100pps, packet_size: 1000B, relays: all}}
`

func TestAPlanTimesAFileByTheSlowestReceiver(t *testing.T) {
	plan, err := NewPlan(parse(t, twoListeners), 400_000)
	if err != nil {
		t.Fatal(err)
	}
	flow := plan.Flows["f"]
	near, far := flow.Receivers["near"], flow.Receivers["far"]
	checkRates(t, "the min cuts", []float64{near.Predicted, far.Predicted}, 50, 20)
	checkRates(t, "the seconds for 400 packets", []float64{near.Time, far.Time}, 20, 20)
	if !slices.Contains(far.Cut, "far") || slices.Contains(far.Cut, "s") {
		t.Errorf("the far receiver's side of its cut is %v", far.Cut)
	}
}

func TestAPlanRefusesWhatItHasNoModelFor(t *testing.T) {
	if _, err := NewPlan(parse(t, line), 1000); err == nil {
		t.Error("a stream was planned for a file's size")
	}
	if _, err := NewPlan(parse(t, line, "flows.long.transport=multirate"), 0); err == nil {
		t.Error("a mixture of kinds of flow was planned")
	}
}
