package transporttest_test

import (
	"math"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/transport/broadcast"
	"github.com/airloop/airloop/internal/transport/transporttest"
)

func TestTheFilesLossAndTheTestsMultiply(t *testing.T) {
	network := transporttest.Start(t, `
duration: 100s
nodes: [a, near, far, deaf]
medium: {model: table}
links: [{from: a, to: near}, {from: a, to: far, delivery: 0.5}, {from: near, to: deaf}]
flows: {f: {transport: broadcast, source: a, receivers: [near, far, deaf], rate: 1000pps}}`, &broadcast.Descriptor)
	network.Lose = transporttest.RandomLoss(0.2, 1)

	got := network.Rates(10*time.Second, network.Flow("f", "near"), network.Flow("f", "far"), network.Flow("f", "deaf"))
	for i, want := range []float64{800, 400, 0} {
		if math.Abs(got[i]-want) > 0.05*want {
			t.Errorf("receiver %d got %g packets a second, want %g", i, got[i], want)
		}
	}
}
