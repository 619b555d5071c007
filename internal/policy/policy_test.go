package policy

import (
	"reflect"
	"testing"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

func threeNodes() *allocator.Observation {
	return &allocator.Observation{
		Elapsed: time.Minute,
		Nodes: []allocator.Node{
			{
				Name:       "a",
				Counted:    time.Second,
				Power:      new(radio.Power(10)),
				PowerRange: &radio.PowerRange{Min: 0, Max: 15},
				Backoff:    2 * time.Millisecond,
				MinBackoff: time.Millisecond,
				MaxBackoff: 5 * time.Millisecond,
				Rate:       6e6,
				Rates:      []radio.BitRate{6e6, 12e6},
			},
			{Name: "b"},
			{Name: "c", Gone: true},
		},
		Flows: []allocator.Flow{{Name: "f", Source: 1, Receivers: []int{0, 2}, Ceiling: 500}},
	}
}

func TestAnOutlineReadsBack(t *testing.T) {
	if got := Observation(Outline(threeNodes())); !reflect.DeepEqual(got, threeNodes()) {
		t.Errorf("got %+v", got)
	}
}

func TestAnOutlineMustFitTheRun(t *testing.T) {
	if !OutlineFits(Outline(threeNodes()), 3) {
		t.Error("a sound outline is refused")
	}
	for name, spoil := range map[string]func(*protocol.Outline){
		"a node too few":     func(o *protocol.Outline) { o.Nodes = o.Nodes[:2] },
		"no such source":     func(o *protocol.Outline) { o.Flows[0].Source = -1 },
		"no such receiver":   func(o *protocol.Outline) { o.Flows[0].Receivers[1] = 3 },
		"no ceiling":         func(o *protocol.Outline) { o.Flows[0].Ceiling = 0 },
		"no power allowed":   func(o *protocol.Outline) { o.Nodes[0].PowerRange.Min = 16 },
		"no backoff allowed": func(o *protocol.Outline) { o.Nodes[0].MaxBackoff = 0 },
	} {
		outline := Outline(threeNodes())
		spoil(outline)
		if OutlineFits(outline, 3) {
			t.Errorf("%s: it is accepted", name)
		}
	}
}

func TestFillTakesKnownSendersInOrder(t *testing.T) {
	window := &protocol.RoundCounts{
		Signal: protocol.SortBySender(map[string]radio.Power{"c": -80, "stranger": -50, "b": -60}),
		Counts: protocol.Counts{"f": {Sent: 9, From: protocol.SortBySender(map[string]protocol.LinkCounts{
			"b":        {},
			"c":        {Received: 5, Innovative: 4},
			"stranger": {Received: 1},
		})}},
	}
	o := threeNodes()
	for node := range o.Nodes {
		Fill(o, node, window, map[string]int{"a": 0, "b": 1, "c": 2})
	}
	signals := []allocator.Signal{{From: 1, Strength: -60}, {From: 2, Strength: -80}}
	if !reflect.DeepEqual(o.Nodes[0].Signals, signals) {
		t.Errorf("the signals are %+v", o.Nodes[0].Signals)
	}
	// Only the first node has counted.
	counts := []allocator.Counts{{Sent: 9, Links: []allocator.Link{{From: 2, Received: 5, Innovative: 4}}}, {}, {}}
	if !reflect.DeepEqual(o.Flows[0].Counts, counts) {
		t.Errorf("the counts are %+v", o.Flows[0].Counts)
	}
}

func TestOnlyChangesWithinTheRangesAreAllowed(t *testing.T) {
	inForce := setting.Power.To(10).And(setting.Rate.To(6e6))
	for name, c := range map[string]struct {
		chosen allocator.Setting
		want   setting.Values
	}{
		"too much power":   {chosen: allocator.Setting{Power: new(radio.Power(30))}, want: setting.Power.To(15)},
		"the same power":   {chosen: allocator.Setting{Power: new(radio.Power(10.2))}},
		"a long backoff":   {chosen: allocator.Setting{Backoff: time.Hour}, want: setting.Backoff.To(5 * time.Millisecond)},
		"a listed rate":    {chosen: allocator.Setting{Rate: 12e6}, want: setting.Rate.To(12e6)},
		"an unlisted rate": {chosen: allocator.Setting{Rate: 54e6}},
	} {
		if got := Allowed(threeNodes(), c.chosen, inForce); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}
