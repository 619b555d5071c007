package schedule_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
)

// pair parses a flow over one wire.
func pair(t *testing.T, wire, flow, rest string) *spec.Experiment {
	e, err := parser.Parse("test", fmt.Appendf(nil, `
duration: 20s
nodes: [s, d]
wires: [{between: [s, d], %s}]
flows: {f: {transport: multirate, source: s, receivers: d, %s}}
%s`, wire, flow, rest))
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestShortfalls(t *testing.T) {
	const slowsDown = "events: [{at: 5s, wire: [s, d], capacity: 25pps}]"
	cases := map[string]struct{ wire, flow, rest, want string }{
		"it just fits":     {wire: "capacity: 100pps", flow: "require: 100pps"},
		"too much":         {wire: "capacity: 100pps", flow: "require: 120pps", want: "the wire from s to d would be busy 120%"},
		"loss needs more":  {wire: "capacity: 100pps, loss: 0.5", flow: "require: 80pps", want: "busy 160%"},
		"too little offer": {wire: "capacity: 100pps, loss: 0.5", flow: "require: 40pps, rate: 50pps", want: "have to offer 80 packets"},
		"a dead wire":      {wire: "capacity: 100pps, loss: 1", flow: "require: 1pps", want: "delivers nothing"},
		"after an event":   {wire: "capacity: 100pps", flow: "require: 50pps", rest: slowsDown, want: "met from 5s: the wire"},
		"another policy":   {wire: "capacity: 100pps", flow: "require: 1pps", rest: "scheduler: {policy: mmt}", want: "takes no notice"},
	}
	for name, c := range cases {
		got := strings.Join(schedule.Shortfalls(pair(t, c.wire, c.flow, c.rest), nil), "\n")
		if !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestASlotHoldsAboutFivePackets(t *testing.T) {
	slots := map[string]time.Duration{
		"1pps":     100 * time.Millisecond,
		"100pps":   50 * time.Millisecond,
		"10000pps": 20 * time.Millisecond,
	}
	for rate, want := range slots {
		if got := schedule.Plan(pair(t, "capacity: 1Gbps", "rate: "+rate, "")).Slot; got != want {
			t.Errorf("at %s a slot has %v, want %v", rate, got, want)
		}
	}
}

func TestAQueueIsServedOnlyTowardsALowerLoad(t *testing.T) {
	e := pair(t, "capacity: 100pps", "rate: 100pps", "")
	decider := schedule.NewDecider(e.Flows, schedule.Plan(e))
	queue := schedule.QueueID{Flow: 0, To: 1}
	unknown := schedule.QueueID{Flow: 7, To: 1}
	backlog := &schedule.Backlog{Queues: []schedule.QueueState{
		{QueueID: unknown, Backlog: 900, Capacity: 100},
		{QueueID: queue, Backlog: 50, Capacity: 100},
	}}
	cases := []struct {
		beyond       schedule.FlowLoad
		serve, spare []schedule.QueueID
	}{
		{beyond: schedule.FlowLoad{Load: 10}, serve: []schedule.QueueID{queue}},
		{beyond: schedule.FlowLoad{Load: 90}},
		{beyond: schedule.FlowLoad{Load: 90, Hungry: true}, spare: []schedule.QueueID{queue}},
	}
	for _, c := range cases {
		decider.Hear(1, &schedule.Backlog{Loads: []schedule.FlowLoad{c.beyond}})
		order := decider.Decide(backlog)
		if !slices.Equal(order.Serve, c.serve) || !slices.Equal(order.Spare, c.spare) {
			t.Errorf("with %+v beyond, the order is %+v", c.beyond, order)
		}
	}
}

// A lost packet counts as one that comes to a full queue, so a lossy wire needs a longer backlog to be served.
func TestLossCountsInAQueuesWeight(t *testing.T) {
	e := pair(t, "capacity: 100pps", "rate: 100pps", "")
	plan := schedule.Plan(e)
	decider := schedule.NewDecider(e.Flows, plan)
	underHalfFull := 0.4 * plan.Flows[0].Threshold()
	for loss, want := range map[float64]int{0: 1, 0.5: 0} {
		queue := schedule.QueueState{QueueID: schedule.QueueID{To: 1}, Backlog: underHalfFull, Capacity: 100, Loss: loss}
		if got := decider.Decide(&schedule.Backlog{Queues: []schedule.QueueState{queue}}); len(got.Serve) != want {
			t.Errorf("with a loss of %v the order is %+v", loss, got)
		}
	}
}
