package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/metric"
)

const serverOfTwo = `
duration: 10s
nodes: [ap, near, far]
apps: {server: {node: ap, command: [iperf, -s]}}
`

// twoClients has near give 14 Mb/s for 8 s, and far give 7 Mb/s from 4 s on. Their rows come 1 ms apart.
func twoClients() string {
	var rows strings.Builder
	for second := 1; second <= 8; second++ {
		fmt.Fprintf(&rows, "%d,app_throughput_bps,ap,server,near,14e6\n", second)
		if second > 4 {
			fmt.Fprintf(&rows, "%d.001,app_throughput_bps,ap,server,far,7e6\n", second)
		}
	}
	return rows.String()
}

func TestAServersPlotHasEachPeerAndTheirTotal(t *testing.T) {
	var names []string
	for _, entry := range figureTitled(t, drawRun(t, serverOfTwo, twoClients()), "App server: throughput").Legend {
		names = append(names, entry.Name)
	}
	if want := []string{"ap, total", "ap with near", "ap with far"}; !slices.Equal(names, want) {
		t.Errorf("the lines are %q, want %q", names, want)
	}

	e, _ := parseRun(t, serverOfTwo)
	d := &drawing{measured: measure(t, 10, twoClients())}
	total := d.totalThroughput(d.appLines(e.Apps[0], "ap", metric.AppThroughput))
	want := []float64{14, 14, 14, 14, 21, 21, 21, 21}
	if len(total) != len(want) {
		t.Fatalf("the total is %v, want %v", total, want)
	}
	for i, point := range total {
		if math.Abs(point.Y-want[i]) > 0.01 {
			t.Errorf("at %g s the total is %g Mb/s, want %g", point.X, point.Y, want[i])
		}
	}
}
