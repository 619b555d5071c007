package runs

import (
	"math"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/experiment/metric"
)

const walk = `
duration: 12s
nodes: {base: {at: [0, 0]}, walker: {at: [2, 0]}}
radio: {power: 15dBm, rate: 6Mbps}
allocator: {method: none, interval: 50ms}
flows: {f: {transport: broadcast, source: base, receivers: walker, rate: 200pps}}
events: [{at: 1s, node: walker, move: [42, 0], speed: 18km/h}]
`

func TestAWalkersPositionAndSignalFollowItsSpeed(t *testing.T) {
	tr := inline(t, walk).run()
	x := 0.0
	var offsets []float64 // of the signal from a fall of 30 dB for each tenfold distance
	for _, row := range tr.rows {
		switch row.Metric {
		case metric.PositionX.Name:
			x = row.Value
			if want := 2 + 5*min(max(row.Time.Seconds()-1, 0), 8); math.Abs(x-want) > 0.15 || row.Node != "walker" {
				t.Errorf("at %v, %s is at %v, want %v", row.Time, row.Node, x, want)
			}
		case metric.HeardSignal.Name:
			if x > 10 {
				offsets = append(offsets, row.Value+30*math.Log10(x))
			}
		}
	}
	if len(offsets) < 50 || slices.Max(offsets)-slices.Min(offsets) > 0.8 {
		t.Errorf("the signal is off the path loss by %v", offsets)
	}
	if len(tr.Summary.Events) != 1 {
		t.Errorf("the walk is marked by %v", tr.Summary.Events)
	}
}

func TestALaterMoveEndsAJourney(t *testing.T) {
	tr := inline(t, walk, "events=[{at: 3s, node: walker, move: [5, 1, 2]}]",
		"nodes.walker.mobility={waypoints: [[30, 0], [2, 0]], speed: 3m/s, loop: true}").run()
	x, z := tr.values(metric.PositionX.Name, "walker"), tr.values(metric.PositionZ.Name, "walker")
	if math.Abs(slices.Max(x)-11) > 0.5 || x[len(x)-1] != 5 || z[len(z)-1] != 2 {
		t.Errorf("its x is %v, and its z %v", x, z)
	}
}

func TestRandomWaypointsFollowTheSeedWhateverTheControlNetworkRepeats(t *testing.T) {
	lastX := func(node string, overrides ...string) float64 {
		overrides = append(overrides, "events=[{every: 20ms, nodes: all, power: 15dBm}]", "layout={grid: 1m}",
			"nodes={base: {}, walker: {mobility: &m {random: [50m, 50m], speed: [5m/s, 9m/s]}}, other: {mobility: *m}}")
		x := inline(t, walk, overrides...).run().values(metric.PositionX.Name, node)
		return x[len(x)-1]
	}
	first := lastX("walker")
	// Its directions come 100 ms later, and again with each command until one is answered.
	if late := lastX("walker", "control={delay: 100ms}"); math.Abs(late-first) > 2 {
		t.Errorf("it ends at %v, and with a slow control network at %v", first, late)
	}
	if math.Abs(lastX("walker", "seed=2")-first) < 2 || math.Abs(lastX("other")-first) < 2 {
		t.Error("another seed, or another node, takes the same way")
	}
}

func TestARandomLayoutIsRecordedOnce(t *testing.T) {
	tr := inline(t, walk, "duration=1s", "events=[]", "nodes={base: {at: [0, 0]}, walker: {}}", "layout={random: [30m, 20m]}").run()
	drawn := tr.Experiment.Nodes[1].At
	x, y := tr.values(metric.PositionX.Name, "walker"), tr.values(metric.PositionY.Name, "walker")
	if len(x) != 1 || len(y) != 1 || math.Hypot(x[0]-drawn.X, y[0]-drawn.Y) > 0.01 {
		t.Errorf("it is at %v, and its rows have x %v and y %v", drawn, x, y)
	}
	if given := tr.values(metric.PositionX.Name, "base"); len(given) > 0 {
		t.Errorf("a position that the file gives has the rows %v", given)
	}
}

func TestAMeshPeersSignalFollowsItsBeaconsAndEndsWithThem(t *testing.T) {
	tr := inline(t, `
duration: 16s
nodes: {a: {at: [0, 0]}, b: {at: [5, 0]}}
radio: {mode: mesh}
flows: {f: {transport: unicast, source: a, receivers: b, rate: 100pps, stop: 3s}}
events: [{at: 4s, node: b, move: [50, 0]}, {at: 10s, node: b, move: [5000, 0]}]
`).run()
	var near float64
	farRows := 0
	for _, row := range tr.rows {
		if row.Metric != metric.StationSignal.Name || row.Node != "b" {
			continue
		}
		switch at := row.Time.Seconds(); {
		case at < 4:
			near = row.Value
		case at > 14:
			t.Errorf("at %v, long out of range, the signal is %v dBm", row.Time, row.Value)
		case at > 5.5:
			farRows++
			// Ten times the distance costs 30 dB.
			if math.Abs(near-30-row.Value) > 1 {
				t.Errorf("at %v the signal is %v dBm, and at a tenth of the distance it was %v", row.Time, row.Value, near)
			}
		}
	}
	if farRows == 0 {
		t.Error("the beacons gave no rows")
	}
}
