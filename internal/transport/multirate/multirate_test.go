package multirate_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/transport/multirate"
	"github.com/airloop/airloop/internal/transport/transporttest"
)

// fork has a fast and a slow receiver behind one relay.
const fork = `
duration: 200s
nodes: [s, r, fast, slow]
wires:
  - {between: [s, r], capacity: 100pps}
  - {between: [r, fast], capacity: 100pps}
  - {between: [r, slow], capacity: 30pps}
flows: {f: {transport: multirate, source: s, receivers: [fast, slow], packet_size: 100B, layers: [20pps, 60pps]}}
`

// contest has two flows that want all of one wire.
func contest(first, second string) string {
	return fmt.Sprintf(`
duration: 200s
nodes: [s, d]
wires: [{between: [s, d], capacity: 100pps}]
flows:
  one: {transport: multirate, source: s, receivers: d, packet_size: 100B, rate: 100pps, %s}
  two: {transport: multirate, source: s, receivers: d, packet_size: 100B, rate: 100pps, %s}
`, first, second)
}

func start(t *testing.T, file string) (*transporttest.Network, *transporttest.Controller) {
	network := transporttest.New(t, file, &multirate.Descriptor)
	half := network.StartController(multirate.Descriptor.Family)
	half.Summary.Status = results.Completed
	half.Summary.Flows = map[string]*results.Flow{"f": {}}
	network.Start()
	return network, half
}

func checkRates(t *testing.T, got []float64, want ...float64) {
	t.Helper()
	for i := range want {
		if math.Abs(got[i]-want[i]) > 3 {
			t.Fatalf("the rates are %.1f, want %v", got, want)
		}
	}
}

func TestEachReceiverGetsWhatItsOwnPathCarries(t *testing.T) {
	for _, placement := range []string{"controller", "nodes"} {
		t.Run(placement, func(t *testing.T) {
			network, _ := start(t, fork+"scheduler: {placement: "+placement+"}")
			slow := network.Flow("f", "slow")
			network.Advance(10 * time.Second)
			baseBefore := slow.Sink.Base
			checkRates(t, network.Rates(20*time.Second, network.Flow("f", "fast"), slow), 80, 30)
			if base := slow.Sink.Base - baseBefore; base < 395 {
				t.Errorf("the slow receiver got %d of the base layer's 400 packets", base)
			}
		})
	}
}

func TestFlowsShareAWireByTheirDemands(t *testing.T) {
	cases := map[string]struct {
		first, second string
		want          []float64
	}{
		"log utilities by weight":        {"utility: log, weight: 3", "utility: log", []float64{75, 25}},
		"a requirement before a utility": {"weight: 5", "require: 40pps", []float64{60, 40}},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			network, _ := start(t, contest(c.first, c.second))
			network.Advance(100 * time.Second)
			checkRates(t, network.Rates(50*time.Second, network.Flow("one", "d"), network.Flow("two", "d")), c.want...)
		})
	}
}

func TestEveryPacketOfAQueueIsAccountedFor(t *testing.T) {
	for _, scheduler := range []string{"{}", "{policy: fifo, buffer: 50}", "{buffers: long}", "{max_wait: 50ms}"} {
		network, _ := start(t, fork+"scheduler: "+scheduler)
		network.Advance(100 * time.Second)
		queue := network.Flow("f", "r").Counts().To["slow"]
		if queue.Dropped == 0 || queue.In != queue.Sent+queue.Dropped+int64(queue.Buffered) {
			t.Errorf("with %s the queue counts %+v", scheduler, queue)
		}
	}
}

func TestNodesDecideAloneWhenTheControllerIsSilent(t *testing.T) {
	network, half := start(t, fork)
	network.Advance(10 * time.Second)
	half.Collect()
	if len(half.Rows) != 0 {
		t.Errorf("with the controller there, it records %v", half.Rows)
	}

	half.Stop()
	checkRates(t, network.Rates(20*time.Second, network.Flow("f", "fast")), 80)
	half.Collect()
	network.Advance(3 * time.Second)
	half.Rows = nil
	half.Collect()
	// Five packets at 80 a second take 62.5 ms, so a slot has 60 ms.
	if len(half.Rows) != 2 || math.Abs(half.Rows[0].Value-50) > 1 {
		t.Errorf("after 50 more slots it records %v", half.Rows)
	}
	half.Summarise()
	if len(half.Warnings) != 1 || !strings.Contains(half.Warnings[0].Text, "late to s, r,") {
		t.Errorf("it warns %v", half.Warnings)
	}
}

func TestABaseLayerWaitsHoweverLong(t *testing.T) {
	network, _ := start(t, fork+"scheduler: {max_wait: 1ms}")
	network.Advance(20 * time.Second)
	if base := network.Flow("f", "slow").Sink.Base; base < 395 {
		t.Errorf("%d of the base layer's 400 packets came", base)
	}
}
