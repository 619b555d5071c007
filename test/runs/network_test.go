package runs

import (
	"flag"
	"fmt"
	"math/rand/v2"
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
	flows int
	text  string // the experiment file, or whatever else describes the case if it fails
}

// newNetwork draws a tree of wires with some more across it, of 100 to 1000 packets a second.
func newNetwork(seed uint64) *network {
	const extraWireChance = 0.2
	n := &network{Rand: rand.New(rand.NewPCG(seed, 8))}
	n.nodes = 5 + n.IntN(4)
	n.text = fmt.Sprintf("seed: %d\nnodes: n[0-%d]\nwires:\n", seed, n.nodes-1)
	for b := range n.nodes {
		parent := n.IntN(max(1, b))
		for a := range b {
			if a == parent || n.Float64() < extraWireChance {
				n.text += wireLine(a, b, 100+n.IntN(900), n.IntN(30))
			}
		}
	}
	n.text += "flows:\n"
	return n
}

// wireLine returns an item of wires, between the nodes of two numbers.
func wireLine(a, b, capacityPPS, delayMS int) string {
	return fmt.Sprintf("  - {between: [n%d, n%d], capacity: %dpps, delay: %dms}\n", a, b, capacityPPS, delayMS)
}

// onNetworks runs a test on each of several random networks, in parallel.
func onNetworks(t *testing.T, count uint64, test func(*testing.T, *network)) {
	t.Parallel()
	for seed := range max(count, *networks) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			n := newNetwork(seed)
			test(t, n)
			if t.Failed() {
				t.Log(n.text)
			}
		})
	}
}

// addFlow adds a flow between random nodes. Its other keys are given as a format and its values.
func (n *network) addFlow(receivers int, keys string, values ...any) {
	var ends []string
	for _, node := range n.Perm(n.nodes)[:1+receivers] {
		ends = append(ends, fmt.Sprint("n", node))
	}
	n.text += fmt.Sprintf("  f%d: {source: %s, receivers: [%s], %s}\n",
		n.flows, ends[0], strings.Join(ends[1:], ", "), fmt.Sprintf(keys, values...))
	n.flows++
}

// spoilControl loses a fifth of the control packets on each wire, repeats some, and delays
// the rest by up to three intervals, so that they overtake each other.
func (tr *trial) spoilControl(random *rand.Rand) *trial {
	tr.World.WireFate = func(frame []byte) (delays []time.Duration) {
		if h, _ := protocol.ParseHeader(frame); h.Payload > 0 {
			return []time.Duration{0}
		}
		interval := market.PricingOf(tr.Experiment.Sections).Interval
		for chance := 0.8; random.Float64() < chance; chance /= 8 {
			delays = append(delays, randomDelay(random, 3*interval))
		}
		return delays
	}
	return tr
}
