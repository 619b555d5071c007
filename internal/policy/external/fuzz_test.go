package external

import (
	"testing"
)

func FuzzAnswers(f *testing.F) {
	f.Add([]byte(`{"nodes": {"a": {"power_dbm": 15, "backoff_s": 0.002}}, "interval_s": 1}`))
	f.Fuzz(func(t *testing.T, line []byte) {
		nodes := twoNodes()
		decision, err := parse(line, nodes, nodes)
		if err != nil {
			return
		}
		for _, s := range decision.Settings {
			if s.Node < 0 || s.Node >= len(nodes) || s.Backoff < 0 || decision.Interval < 0 {
				t.Errorf("it accepts %+v", decision)
			}
		}
	})
}
