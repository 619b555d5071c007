//go:build guest

package guest

import (
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/policy/air"
)

func TestAFlowTakesTheRouteThatTheAgentsFound(t *testing.T) {
	startController(t)
	// n1 is the only good way from n0 to n3. Through n2, one attempt in five arrives.
	startMedium(t, pathLosses{{0, 1}: 70, {1, 3}: 70, {0, 2}: 70, {2, 3}: 101})
	startAgents(t, 4)
	r := startRun(t, `
duration: 12s
measure_from: 4s
nodes: n[0-3]
radio: {power: 20dBm, rate: 18Mbps}
flows:
  f: {transport: unicast, source: n0, receivers: n3, rate: 20pps, packet_size: 300B}
`)
	flow := r.summary(t).Flows["f"]

	if len(flow.Routes) != 1 || results.DescribeHops(flow.Routes[0].Hops) != "n0 > n1 > n3" {
		t.Errorf("the routes were %+v", flow.Routes)
	}
	if got := *flow.Receivers["n3"].Packets; got < 18 {
		t.Errorf("n3 got %.1f of 20 packets a second", got)
	}
}

func TestTheKernelsRetriesAreCounted(t *testing.T) {
	startController(t)
	// Half of the attempts arrive, so a frame takes two on average.
	startMedium(t, pathLosses{{0, 1}: 100})
	startAgents(t, 2)
	r := startRun(t, `
duration: 12s
nodes: n[0-1]
radio: {power: 20dBm, rate: 18Mbps}
links: [{from: n0, to: n1}]
flows:
  f: {transport: unicast, source: n0, receivers: n1, rate: 25pps, packet_size: 300B}
`)
	r.summary(t)

	attempts := stat.Mean(r.values(metric.Attempts.Name, "n0", "n1"), nil)
	retries := stat.Mean(r.values(metric.Retries.Name, "n0", "n1"), nil)
	t.Logf("%.1f attempts and %.1f retries a second", attempts, retries)
	if isAboutHalf := retries > 0.35*attempts && retries < 0.65*attempts; !isAboutHalf {
		t.Error("about half of the attempts should be retries")
	}
}

func TestTwoHiddenRadiosTakeTurns(t *testing.T) {
	startController(t)
	medium := startMedium(t, pathLosses{{0, 1}: 70, {1, 2}: 70})
	startAgents(t, 3)
	// hwsim's frames take no time and never collide. So pacing gives the radios
	// a capacity, and it is the times of the frames that show the turns.
	run := func(transport string) (summary results.Summary, apart float64) {
		summary = startRun(t, `
duration: 14s
nodes: {n0: {backoff: 12ms}, n1: {}, n2: {backoff: 12ms}}
radio: {rate: 18Mbps}
flows:
  a: {transport: `+transport+`, source: n0, receivers: n1, rate: 40pps, arrivals: poisson, packet_size: 200B}
  b: {transport: `+transport+`, source: n2, receivers: n1, rate: 40pps, arrivals: poisson, packet_size: 200B}
`).summary(t)
		sentAt := medium.takeTimes()
		return summary, shareKeptApart(sentAt[0], sentAt[2], air.ShortestCycle)
	}
	_, plain := run("unicast")
	summary, scheduled := run("multirate, utility: log")

	t.Logf("%.2f of the frames kept to their radio's part of the cycle, and %.2f without turns", scheduled, plain)
	if scheduled < 0.85 || plain > 0.7 {
		t.Error("only the scheduled radios should take turns")
	}
	for _, flow := range []string{"a", "b"} {
		if got := *summary.Flows[flow].Receivers["n1"].Packets; got < 25 {
			t.Errorf("flow %s got %.1f of 40 packets a second", flow, got)
		}
	}
	if len(summary.Hidden) != 1 || summary.Hidden[0].Senders != [2]string{"n0", "n2"} {
		t.Errorf("the hidden pairs are %v", summary.Hidden)
	}
}

// shareKeptApart cuts the cycle into parts, and gives each to the radio that sent more in it. It returns the share
// of the frames that were sent in their own radio's parts: 1 for perfect turns, and little over 0.5 for none.
func shareKeptApart(first, second []time.Time, cycle time.Duration) float64 {
	const parts = 20
	countByPart := func(times []time.Time) (counts [parts]int) {
		for _, at := range times {
			intoCycle := time.Duration(at.UnixNano()) % cycle
			counts[intoCycle*parts/cycle]++
		}
		return counts
	}
	ofFirst := countByPart(first)
	ofSecond := countByPart(second)
	kept := 0
	for part := range parts {
		kept += max(ofFirst[part], ofSecond[part])
	}
	return float64(kept) / float64(len(first)+len(second))
}
