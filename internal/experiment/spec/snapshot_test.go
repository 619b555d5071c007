package spec

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
)

func eventful() *Experiment {
	const s = time.Second
	return &Experiment{
		Duration: 10 * s,
		Nodes:    []Node{{Radio: Radio{Settings: setting.Power.To(10).And(setting.Channel.To(6))}}, {}},
		Wires:    []Wire{{Between: [2]int{0, 1}, Delay: time.Millisecond}},
		Flows: []Flow{
			{Name: "long", Offer: Offer{Stop: 10 * s}, Receivers: []Receiver{{Node: 1, Require: 5, Leave: 3 * s}}},
			{Name: "short", Offer: Offer{Start: 1 * s, Stop: 2 * s}},
		},
		Events: []Event{
			{At: 4 * s, Label: "quieter", Nodes: []int{0}, Radio: Radio{Settings: setting.Power.To(3)}, Down: new(true)},
			{At: 5 * s, Label: "lossy", Wire: &WireChange{Loss: new(0.5)}},
			{At: 6 * s, Switches: []Switch{{App: true}}},
			{At: 7 * s, Label: "stop", Switches: []Switch{{Index: 0}}},
		},
		Triggers: []Trigger{{Event: Event{Label: "fired"}}},
	}
}

func TestChangesAreOfFlowsReceiversAndLabelledEvents(t *testing.T) {
	var seconds []float64
	for _, at := range eventful().Changes() {
		seconds = append(seconds, at.Seconds())
	}
	if want := []float64{0, 1, 2, 3, 4, 5, 7}; !slices.Equal(seconds, want) {
		t.Errorf("they are at %v, want %v", seconds, want)
	}
}

func TestASnapshotHasTheFlowsThatAreRunning(t *testing.T) {
	for second, want := range map[time.Duration]int{0: 1, 1: 2, 2: 1, 6: 1, 7: 0} {
		if got := len(eventful().Snapshot(second * time.Second).Flows); got != want {
			t.Errorf("at %d s there are %d, want %d", second, got, want)
		}
	}
}

func TestASnapshotAppliesTheEventsSoFarToACopy(t *testing.T) {
	e := eventful()
	s := e.Snapshot(5 * time.Second)
	settings := s.Nodes[0].Radio.Settings
	if setting.Power.Of(settings) != 3 || setting.Channel.Of(settings) != 6 || !s.Nodes[0].Down {
		t.Errorf("the node is %+v", s.Nodes[0])
	}
	if wire := s.Wires[0]; wire.Loss != 0.5 || wire.Delay != time.Millisecond {
		t.Errorf("the wire is %+v", wire)
	}
	if gone := s.Flows[0].Receivers[0]; gone != (Receiver{Node: 1}) {
		t.Errorf("a receiver that has left is %+v", gone)
	}
	if !reflect.DeepEqual(e, eventful()) {
		t.Error("the experiment itself has changed")
	}
}

func TestAFiredTriggerTakesItsPlaceInTime(t *testing.T) {
	e := eventful()
	fired := e.Fired(0, 5*time.Second)
	if len(e.Events) != 4 || fired.Events[2].Label != "fired" {
		t.Errorf("the events are %+v", fired.Events)
	}
}
