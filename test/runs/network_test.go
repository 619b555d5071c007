package runs

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport/market"
)

var networks = flag.Uint64("networks", 0, "try this many random networks in each test, in place of its own few")

// A network is a random experiment on wires.
type network struct {
	*rand.Rand
	nodes int
	text  string
}

// onNetworks gives each seed a tree of wires with some more across it, of 100 to 1000 packets a second.
func onNetworks(t *testing.T, usual uint64, test func(*testing.T, *network)) {
	t.Parallel()
	for seed := range max(usual, *networks) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			n := &network{Rand: rand.New(rand.NewPCG(seed, 8))}
			n.nodes = 5 + n.IntN(4)
			n.text = fmt.Sprintf("seed: %d\nnodes: n[0-%d]\nwires:\n", seed, n.nodes-1)
			for b := range n.nodes {
				parent := n.IntN(max(1, b))
				for a := range b {
					if a == parent || n.Float64() < 0.2 {
						n.text += fmt.Sprintf("  - {between: [n%d, n%d], capacity: %dpps, delay: %dms}\n", a, b, 100+n.IntN(900), n.IntN(30))
					}
				}
			}
			n.text += "flows:\n"
			if test(t, n); t.Failed() {
				t.Log(n.text)
			}
		})
	}
}

// flow adds one between random nodes.
func (n *network) flow(receivers int, keys string, values ...any) {
	var ends []string
	for _, node := range n.Perm(n.nodes)[:1+receivers] {
		ends = append(ends, fmt.Sprint("n", node))
	}
	n.text += fmt.Sprintf("  f%d: {source: %s, receivers: [%s], %s}\n", strings.Count(n.text, "source:"), ends[0], strings.Join(ends[1:], ", "), fmt.Sprintf(keys, values...))
}

func inline(t *testing.T, text string, overrides ...string) *trial {
	t.Helper()
	path := filepath.Join(t.TempDir(), "e.yaml")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return newTrial(t, path, overrides...)
}

// spoilControl loses a fifth of the control packets on each wire, repeats some, and delays
// the rest by up to three intervals, so that they overtake each other.
func (tr *trial) spoilControl(random *rand.Rand) *trial {
	tr.World.WireFate = func(frame []byte) (delays []time.Duration) {
		if h, _ := protocol.ParseHeader(frame); h.Payload > 0 {
			return []time.Duration{0}
		}
		for chance := 0.8; random.Float64() < chance; chance /= 8 {
			delays = append(delays, time.Duration(random.Int64N(int64(3*market.PricingOf(tr.Experiment.Sections).Interval))))
		}
		return delays
	}
	return tr
}
