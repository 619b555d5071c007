package external

import (
	"testing"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/radio"
)

func FuzzAnswers(f *testing.F) {
	f.Add([]byte(`{"nodes": {"a": {"power_dbm": 15, "backoff_s": 0.002}}, "interval_s": 1}`))
	f.Fuzz(func(t *testing.T, line []byte) {
		o := &allocator.Observation{Nodes: []allocator.Node{{Name: "a", PowerRange: &radio.PowerRange{Max: 20}, MinBackoff: 1e5, MaxBackoff: 1e8}, {Name: "b"}}}
		d, err := parse(line, o, o.Nodes)
		for _, s := range d.Settings {
			if err == nil && (s.Node < 0 || s.Node >= len(o.Nodes) || s.Backoff < 0 || d.Interval < 0) {
				t.Errorf("it accepts %+v", d)
			}
		}
	})
}
