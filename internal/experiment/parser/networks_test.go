package parser

import (
	"fmt"
	"strings"
	"testing"
)

func TestOfTheModesOnlyAnAccessPointTakesAWindow(t *testing.T) {
	const file = `
duration: 2s
nodes: {a: {at: [0, 0], mode: %s}, b: {at: [5, 0], mode: station}}
apps: {idle: {node: a, command: [sleep, 1]}}
`
	for _, override := range []string{"nodes.a.cw=63", "events=[{at: 1s, node: a, cw: 63}]"} {
		if _, err := Parse("f", fmt.Appendf(nil, file, "ap"), override); err != nil {
			t.Errorf("%s on an access point: %v", override, err)
		}
		for _, mode := range []string{"station", "adhoc", "mesh"} {
			_, err := Parse("f", fmt.Appendf(nil, file, mode), override)
			if err == nil || !strings.Contains(err.Error(), "no contention window in "+mode+" mode") {
				t.Errorf("%s in %s mode: %v", override, mode, err)
			}
		}
	}
}
