package runs

import (
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/model/optimum"
)

// hubTakes is what one link carries at 6 Mb/s: a frame takes 1436 µs, and 1597.5 µs in all.
const hubTakes = 1e6 / 1597.5

// hiddenPair has two senders that cannot sense each other, and one receiver.
const hiddenPair = `
duration: 20s
nodes: {a: {at: [-35, 0]}, hub: {at: [0, 0]}, c: {at: [35, 0]}}
radio: {power: 20dBm, rate: 6Mbps, channel: 36}
flows:
  left: {transport: multirate, source: a, receivers: hub, utility: log}
  right: {transport: multirate, source: c, receivers: hub, utility: log}
`

// expectShareOfOptimum holds every receiver to some shares of its optimum.
func (tr *trial) expectShareOfOptimum(least, most float64) *trial {
	tr.Helper()
	optimum.Add(tr.Experiment, tr.Summary)
	for name, flow := range tr.Summary.Flows {
		for node, receiver := range flow.Receivers {
			if receiver.Optimum == nil {
				tr.Fatalf("there is no optimum: %s", tr.Summary.NoOptimum)
			}
			tr.expect(least**receiver.Optimum, most**receiver.Optimum, name, node)
		}
	}
	return tr
}

func TestHiddenSendersShareTheirReceiverByTheirUtilities(t *testing.T) {
	t.Parallel()
	for override, left := range map[string]float64{
		"seed=1":                    hubTakes / 2,
		"flows.left.weight=3":       hubTakes * 3 / 4,
		"flows.left.require=450pps": 450,
		"flows.left.rate=50pps":     50,
	} {
		right := hubTakes - left
		tr := inline(t, hiddenPair, override).run().expectShareOfOptimum(0.9, 1.02)
		tr.expect(0.95*left, 1.01*left, "left", "hub").expect(0.9*right, right, "right", "hub")
	}
}

func TestDifferentTransportsShareTheAirFairly(t *testing.T) {
	t.Parallel()
	for _, transport := range []string{"unicast", "coded", "elastic", "multipath", "chunked"} {
		// A linear utility would take all from a logarithmic one, were the two compared as they are.
		tr := inline(t, hiddenPair, "flows.left.utility=linear", "flows.right={source: c, receivers: hub, transport: "+transport+"}").run()
		tr.expect(0.8*hubTakes/2, 1.15*hubTakes/2, "left", "hub").expect(0.8*hubTakes/2, 1.15*hubTakes/2, "right", "hub")
		if optimum.Add(tr.Experiment, tr.Summary); !strings.Contains(tr.Summary.NoOptimum, "different aims") {
			t.Errorf("with %s, the lack of an optimum is put down to %q", transport, tr.Summary.NoOptimum)
		}
	}
}

func TestTurnsGoOnWhileTheControllerIsSilent(t *testing.T) {
	t.Parallel()
	const silentFrom, silentUntil = 8 * time.Second, 11 * time.Second
	tr := inline(t, hiddenPair, "duration=10s", "measure_from=7s")
	tr.Bus.Fate = func(topic string) []time.Duration {
		fromController := strings.HasSuffix(topic, "/round") || strings.HasSuffix(topic, "/schedule")
		if now := tr.Clock.Now(); fromController && now > silentFrom && now < silentUntil {
			return nil
		}
		return []time.Duration{bus.Latency}
	}
	tr.run().expectShareOfOptimum(0.93, 1.02)
	if tr.Summary.Rounds.Incomplete == 0 {
		t.Error("no round was missed")
	}
}

func TestWithoutTheControllerHiddenSendersCollideAndTheResultsSayWhy(t *testing.T) {
	t.Parallel()
	tr := inline(t, hiddenPair, "scheduler.placement=nodes", "duration=10s").run().expectWarning("hidden senders collide")
	tr.expect(40, 120, "left", "hub")
	want := []results.HiddenPair{{Senders: [2]string{"a", "c"}, At: []string{"hub"}}}
	if !reflect.DeepEqual(tr.Summary.Hidden, want) {
		t.Errorf("the hidden pairs are %v", tr.Summary.Hidden)
	}

	mean := func(of metric.Metric) float64 { return tr.meanOf(of, "a", "hub", 5*time.Second, 10*time.Second) }
	attempts, givenUp := mean(metric.Attempts), mean(metric.GivenUp)
	delivered := *tr.receiver("left", "hub").Packets
	// The link is perfect when alone, so each attempt either collides or delivers.
	for name, pair := range map[string][2]float64{
		"collisions": {mean(metric.Collisions), attempts - delivered},
		"retries":    {mean(metric.Retries), attempts - delivered - givenUp},
		"airtime":    {mean(metric.Airtime), attempts * 1436e-6},
	} {
		if got, want := pair[0], pair[1]; math.Abs(got-want) > 0.03*want || givenUp == 0 {
			t.Errorf("%s: %.3g, want %.3g, with %.3g given up", name, got, want, givenUp)
		}
	}
}

func TestALossyLinkHasRetriesAndNoCollisions(t *testing.T) {
	t.Parallel()
	tr := inline(t, hiddenPair, "flows={f: {transport: unicast, source: a, receivers: hub}}", "links=[{from: a, to: hub, delivery: 0.5}]").run()
	mean := func(of metric.Metric) float64 { return tr.meanOf(of, "a", "hub", 0, 20*time.Second) }
	if retried := mean(metric.Retries) / mean(metric.Attempts); math.Abs(retried-0.5) > 0.02 || mean(metric.Collisions) != 0 {
		t.Errorf("%.2f of the attempts are retries, and %v a second collide", retried, mean(metric.Collisions))
	}
}

const twoPairs = `
duration: 20s
nodes: {a: {at: [0, 0]}, b: {at: [30, 0]}, c: {at: [65, 0]}, d: {at: [75, 0]}}
radio: {power: 20dBm, rate: 18Mbps, channel: 36}
flows:
  far: {transport: multirate, source: a, receivers: b, utility: log}
  near: {transport: multirate, source: c, receivers: d, utility: log}
`

func TestLinksTakeTurnsOnlyIfTheyDisturbEachOther(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		overrides []string
		share     float64
	}{
		"heard":       {share: 0.5},
		"with prices": {overrides: []string{"flows.far.transport=elastic", "flows.near.transport=elastic"}, share: 0.95 / 2},
		// No probe of c's reaches b, yet it takes 4 dB off a link that has 3 to spare.
		"too faint to hear": {overrides: []string{"nodes.b.at=[33, 0]", "nodes.c.at=[95, 0]", "nodes.d.at=[105, 0]"}, share: 0.5},
		"far apart":         {overrides: []string{"nodes.c.at=[200, 0]", "nodes.d.at=[210, 0]"}, share: 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tr := inline(t, twoPairs, c.overrides...).run().expectShareOfOptimum(0.93, 1.02)
			tr.expect(0.92*c.share*perLink, c.share*perLink, "far", "b").expect(0.92*c.share*perLink, c.share*perLink, "near", "d")
		})
	}
}

func TestALongLineUsesDistantHopsAtOnce(t *testing.T) {
	t.Parallel()
	const line = `
duration: 30s
nodes: n[1-12]
layout: {line: 40m}
radio: {power: 20dBm, rate: 18Mbps}
flows: {f: {transport: multirate, source: n1, receivers: n12}}
`
	// One hop at a time would give an eleventh of a link.
	inline(t, line).run().expectShareOfOptimum(0.7, 1.02).expect(2*perLink/11, perLink/3, "f", "n12")
}

func TestBackPressureComesNearItsOptimumOnAGrid(t *testing.T) {
	t.Parallel()
	const grid = `
duration: 60s
nodes: n[1-16]
layout: {grid: 20m}
radio: {power: 5dBm, rate: 6Mbps}
flows: {m: {transport: multipath, source: n1, receivers: [n4, n16]}}
`
	inline(t, grid).run().expectShareOfOptimum(0.75, 1.05)
}
