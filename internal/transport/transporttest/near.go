package transporttest

import (
	"math"
	"testing"
)

// Near fails the test unless a value is within a share of the wanted one. With 0 wanted, it must be 0.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if math.IsNaN(got) || math.Abs(got-want) > tolerance*math.Abs(want) {
		t.Errorf("%s is %.6g, want %.6g within %.2g%%", what, got, want, 100*tolerance)
	}
}
