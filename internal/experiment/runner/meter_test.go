package runner

import (
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
)

func TestAMeterAveragesEachReceiverSinceItsLastReading(t *testing.T) {
	meter := NewMeter(parse(t, twoReceivers))
	report := func(at time.Duration, node string, rate float64) {
		meter.Add(results.Row{Time: at, Metric: metric.Throughput.Name, Node: node, Flow: "f", Value: rate})
	}
	expect := func(want Reading) {
		t.Helper()
		if got, found := meter.Worst(); got != want || found != (want != Reading{}) {
			t.Errorf("the worst is %+v (found: %v), want %+v", got, found, want)
		}
	}

	// Node b has 100 packets a second for one second, and 20 for three.
	report(time.Second, "b", 100)
	report(4*time.Second, "b", 20)
	report(4*time.Second, "c", 50)
	expect(Reading{Node: "b", PacketsPerSecond: 40})

	// A receiver that has not reported is unknown, and does not count as zero.
	report(5*time.Second, "c", 70)
	expect(Reading{Node: "c", PacketsPerSecond: 70})
	expect(Reading{})
}
