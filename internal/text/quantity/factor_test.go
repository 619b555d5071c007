package quantity

import "testing"

func TestAFactorJoinsOnlyUnitsOfOneKind(t *testing.T) {
	for units, want := range map[[2]string]float64{
		{"km", "m"}:      1000,
		{"s", "ms"}:      1000,
		{"Mb/s", "kbps"}: 1000,
		{"", "%"}:        100,
		{"ms", "Mb/s"}:   0,
		{"pps", "Mb/s"}:  0,
		{"s", "5ms"}:     0,
	} {
		if got, found := Factor(units[0], units[1]); got != want || found != (want != 0) {
			t.Errorf("from %q to %q: got %g and %t, want %g", units[0], units[1], got, found, want)
		}
	}
}
