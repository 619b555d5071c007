package core

import (
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

// startWire has node a send as fast as it can over a wire, from the time that it returns.
func startWire(t *testing.T) (*rig, time.Duration) {
	r := newRig(t, `
duration: 100s
nodes: [a, b]
wires: [{between: [a, b], capacity: 100pps, delay: 30ms}]
flows: {f: {transport: multirate, source: a, receivers: b, rate: 1000pps}}`)
	r.plan.Wired = true
	r.plan.Own["scheduling"] = []byte(`{"slot_ns":20000000,"fifo":true,` +
		`"flows":[{"v":1,"theta":1,"buffer":100,"capacities_pps":[100]}]}`)
	r.mustJoin()
	r.round(1, time.Minute)
	return r, r.clock.Now()
}

func TestAWireHasItsCapacityAndDelay(t *testing.T) {
	r, start := startWire(t)
	r.clock.Advance(time.Second)
	// A frame takes 10 ms to send, and is then on its way for 30 ms.
	if first := r.socket.sentAt[0] - start; first < 40*time.Millisecond || first > 45*time.Millisecond {
		t.Errorf("the first frame came after %v", first)
	}
	if gap := r.socket.sentAt[51] - r.socket.sentAt[50]; gap != 10*time.Millisecond {
		t.Errorf("frames come %v apart", gap)
	}
}

func TestAWireCanBeReshapedAndReaddressed(t *testing.T) {
	r, _ := startWire(t)
	r.set(2, &protocol.Change{
		Wires: []protocol.Wire{{Between: [2]int{0, 1}, Capacity: protocol.Capacity{Packets: 500}}},
		Moved: map[int]string{1: "elsewhere"},
	})
	r.clock.Advance(time.Second)
	if gap := r.socket.sentAt[51] - r.socket.sentAt[50]; gap != 2*time.Millisecond || r.socket.lastTo != "elsewhere" {
		t.Errorf("frames go %v apart, to %s", gap, r.socket.lastTo)
	}
}
