package optimum

import (
	"errors"
	"testing"

	"github.com/airloop/airloop/internal/experiment/spec"
)

// At 30 m these radios lose nothing, and at 60 m they do not hear each other.
const twoLinks = `
duration: 10s
nodes: {a: {at: [0, 0]}, b: {at: [30, 0]}, c: {at: [60, 0]}, d: {at: [90, 0]}}
radio: {power: 20dBm, rate: 18Mbps, channel: 36}
flows:
  f: {transport: multirate, source: a, receivers: b, utility: log}
  g: {transport: multirate, source: c, receivers: d, utility: log}
`

func solveRouted(e *spec.Experiment) ([][]float64, error) {
	now := withOfferedRates(e).Snapshot(0)
	routeByTruth(now)
	found, err := solve(now)
	return found.rates, err
}

func TestLinksShareTheTimeOnlyIfTheyDisturbEachOther(t *testing.T) {
	const alone = 1559.0
	for name, c := range map[string]struct {
		overrides []string
		want      float64
	}{
		"a hidden sender":   {want: alone / 2},
		"a shared receiver": {overrides: []string{"flows.g.receivers=b"}, want: alone / 2},
		"distant links":     {overrides: []string{"nodes.c.at=[600, 0]", "nodes.d.at=[630, 0]"}, want: alone},
	} {
		rates, err := solveRouted(parse(t, twoLinks, c.overrides...))
		if err != nil {
			t.Fatal(err)
		}
		checkRates(t, name, []float64{rates[0][0], rates[1][0]}, c.want, c.want)
	}
}

func TestAPoorLinkHasAnOptimumOnlyWithTurns(t *testing.T) {
	const poorLink = "nodes.a.at=[-8.6, 0]"
	if _, err := solveRouted(parse(t, twoLinks, poorLink)); err != nil {
		t.Errorf("with turns: %v", err)
	}
	if _, err := solveRouted(parse(t, twoLinks, poorLink, "scheduler.placement=nodes")); !errors.Is(err, errIdleBackoffs) {
		t.Errorf("without turns: %v", err)
	}
}
