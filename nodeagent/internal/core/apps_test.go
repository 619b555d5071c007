package core

import (
	"reflect"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

func startApp(t *testing.T) *rig {
	r := newRig(t, codedPair)
	r.plan.Apps = []protocol.App{{Name: "app", Command: []string{"talk", "-i", "{interface}"}}}
	r.plan.Set.Switches = map[string]protocol.Switch{"app": 1}
	r.mustJoin()
	return r
}

func (r *rig) confirmOutput(joined uint64, next int) {
	r.tell("t/v1/node/a/receipt", &protocol.Receipt{Run: "r", Joined: joined, Next: next})
}

func TestStopIsAnsweredOnlyWhenTheControllerHasAllOutput(t *testing.T) {
	r := startApp(t)
	if want := [][]string{{"talk", "-i", "airloop-none"}}; !reflect.DeepEqual(r.launcher.launched, want) {
		t.Errorf("it launched %q", r.launcher.launched)
	}
	stop := protocol.Command{Run: "r", Seq: 2, Stop: true}
	r.confirmOutput(1, 1)
	if r.ask(stop) != nil || r.launcher.stops == 0 {
		t.Fatalf("it answered while the app ran, or stopped it %d times", r.launcher.stops)
	}
	r.launcher.tell(protocol.Output{Kind: protocol.Exited})
	r.confirmOutput(99, 2)
	if r.ask(stop) != nil {
		t.Fatal("it took a receipt that was meant for another joining")
	}
	r.confirmOutput(1, 2)
	if r.ask(stop) == nil {
		t.Error("it does not answer though all is confirmed")
	}
}

func TestAFullOutboxCountsWhatItLoses(t *testing.T) {
	r := startApp(t)
	const pieces, pieceBytes = 200, 64 << 10
	for range pieces {
		r.launcher.tell(protocol.Output{Kind: protocol.Stdout, Data: make([]byte, pieceBytes)})
	}
	r.launcher.tell(protocol.Output{Kind: protocol.Exited})
	var arrived, lost int64
	for i := 0; i < len(r.outputs); i++ {
		batch := r.outputs[i]
		for _, output := range batch.Outputs {
			arrived += int64(len(output.Data))
			lost += output.Lost
		}
		r.confirmOutput(1, batch.First+len(batch.Outputs))
	}
	if arrived != 8<<20 || arrived+lost != pieces*pieceBytes {
		t.Errorf("%d bytes arrived, and %d count as lost", arrived, lost)
	}
}

func TestAnAppThatIsStartedWhileItStopsRunsAgain(t *testing.T) {
	r := startApp(t)
	r.set(2, &protocol.Change{Switches: map[string]protocol.Switch{"app": 2}})
	r.set(3, &protocol.Change{Switches: map[string]protocol.Switch{"app": 3}})
	before := len(r.launcher.launched)
	r.launcher.tell(protocol.Output{Kind: protocol.Exited})
	if after := len(r.launcher.launched); before != 1 || after != 2 {
		t.Errorf("it was launched %d times before its exit, and %d in all", before, after)
	}
}
