package runs

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/loop"
)

func shortRunWarnings(t *testing.T, overrides ...string) []string {
	t.Helper()
	return newTrial(t, hidden, append(overrides, "duration=1s", "measure_from=0s")...).run().Summary.Warnings
}

func TestALowerBitRateIsSuggestedOnlyWhereItWouldHelp(t *testing.T) {
	t.Parallel()
	const unreached = "flow f: nothing reached e"
	// Hops of 45 m carry frames at up to 24 Mb/s.
	const hint = "; the probes show a way to e at 24 Mb/s: give the allocator adjust: rate, or lower radio.rate"
	for override, want := range map[string]string{
		"layout={line: 45m}":  unreached + hint,
		"layout={line: 500m}": unreached,
		"flows.f.relays=a":    unreached,
	} {
		if warnings := shortRunWarnings(t, "radio.rate=54Mbps", override); !slices.Contains(warnings, want) {
			t.Errorf("with %s, the warnings are %q", override, warnings)
		}
	}
}

func TestAnAllocatorOnTheNodesWarnsThatEveryNodeSends(t *testing.T) {
	t.Parallel()
	for override, want := range map[string]bool{
		"medium.model=wifi":  true,
		"medium.model=sinr":  false,
		"flows.f.relays=all": false,
	} {
		warnings := shortRunWarnings(t, "allocator.placement=nodes", override)
		if strings.Contains(strings.Join(warnings, " "), "flow f is sent as with relays: all") != want {
			t.Errorf("with %s, the warnings are %q", override, warnings)
		}
	}
}

func TestTimeThatTheEmulatorLostIsWarnedOf(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, "power-control", "duration=1s", "measure_from=0s")
	tr.World.Lag = func() loop.Lag {
		if tr.Clock.Now() < 700*time.Millisecond {
			return loop.Lag{Skipped: time.Minute} // before this run
		}
		return loop.Lag{Skipped: time.Minute + 1500*time.Millisecond}
	}
	tr.run()
	if got := fmt.Sprint(tr.Summary.Warnings); !strings.Contains(got, "which lost 1.5s") {
		t.Errorf("it warns of %s", got)
	}
	if rows := tr.values(metric.Collisions.Name, "node1"); rows != nil {
		t.Errorf("a medium without collisions has the rows %v", rows)
	}
}
