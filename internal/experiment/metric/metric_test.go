package metric

import (
	"slices"
	"testing"
)

func TestTheUnitIsTheLastWordOfTheName(t *testing.T) {
	for name, want := range map[Name]Unit{
		"delay_s":            Seconds,
		"throughput_pps":     PacketsPerSecond,
		"link_rate_bps":      BitsPerSecond,
		"channel_busy_ratio": Ratio,
		"delivered_packets":  "packets",
	} {
		if got := name.Unit(); got != want {
			t.Errorf("%s is in %q, want %q", name, got, want)
		}
	}
}

func TestEachCommonMetricHasItsOwnNameAndAKnownUnit(t *testing.T) {
	units := []Unit{PacketsPerSecond, BitsPerSecond, DBm, Seconds, Metres, Ratio, Price, "packets"}
	seen := map[Name]bool{}
	for _, m := range Common {
		if seen[m.Name] || m.Title == "" || !slices.Contains(units, m.Name.Unit()) {
			t.Errorf("%+v is listed twice, has no title, or ends in no unit", m)
		}
		seen[m.Name] = true
	}
}
