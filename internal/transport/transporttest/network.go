// Package transporttest runs a transport's halves for a test, without an agent, a controller or the
// emulator. All nodes share one virtual clock, and frames pass between them while it advances.
//
// The network is simple enough for a test to work out what should happen. A wire has the file's
// capacity, delay and loss. A radio takes a frame's airtime to send it, never collides, defers or
// retries, and reaches whom the file's links say, or everyone if the file lists none. The file's
// events are ignored, and nobody takes turns.
package transporttest

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
)

const runName = "test"

// A Network is the nodes of one experiment. Its time starts at 0, as the run's does.
type Network struct {
	Experiment *spec.Experiment
	Clock      *loop.Clock
	Bus        *bus.Memory
	Nodes      []*Node // in the file's order
	// Wires start as the file's. A test may reshape them at any time.
	Wires []spec.Wire
	// Lose, if set, is asked about each frame once for each node that would get it. It may also
	// just watch. The losses that the file gives its links and wires come on top.
	Lose func(Transmission) bool

	t          testing.TB
	transports transport.Table
	plan       *transport.Plan
	random     *rand.Rand // decides the losses
}

// A Transmission is a frame on its way to one node.
type Transmission struct {
	transport.Frame
	Flow     int
	Sender   int
	Receiver int
	Port     transport.Port
	Body     []byte
}

// RandomLoss is for [Network.Lose]. It loses frames independently, with the given probability.
func RandomLoss(probability float64, seed uint64) func(Transmission) bool {
	random := rand.New(rand.NewPCG(seed, 0))
	return func(Transmission) bool { return random.Float64() < probability }
}

// Start is [New] and then [Network.Start], for a test that needs no controller's half.
func Start(t testing.TB, file string, transports ...*transport.Descriptor) *Network {
	t.Helper()
	n := New(t, file, transports...)
	n.Start()
	return n
}

// New reads the text of an experiment file, whose flows may use the given transports.
func New(t testing.TB, file string, transports ...*transport.Descriptor) *Network {
	t.Helper()
	e, err := parser.Parse("test", []byte(file))
	if err != nil {
		t.Fatal(err)
	}
	n := &Network{
		Experiment: e,
		Clock:      new(loop.Clock),
		Wires:      slices.Clone(e.Wires),
		t:          t,
		transports: transports,
		random:     rand.New(rand.NewPCG(e.Seed, uint64(len(e.Nodes)))),
	}
	n.Bus = bus.NewMemory(n.Clock)
	n.plan = &transport.Plan{
		Nodes:     e.NodeNames(),
		Seed:      e.Seed,
		Duration:  e.Duration,
		Flows:     slices.Clone(e.Flows),
		Links:     e.Links,
		Wires:     e.Wires,
		Addresses: make([]protocol.Address, len(e.Nodes)),
		Sections:  e.Sections,
	}
	// No controller measures this network's links or makes it a timetable.
	for i := range n.plan.Flows {
		n.plan.Flows[i].Access = spec.Contends
		n.plan.Flows[i].Measured = false
	}
	for index := range e.Nodes {
		n.Nodes = append(n.Nodes, newNode(n, index))
	}
	return n
}

// Start sends each node the plan, makes its engines, and opens the endpoints of the flows that
// start at 0. Other flows open and close at their times. No frame moves until the clock advances.
func (n *Network) Start() {
	n.t.Helper()
	join, err := n.plan.Join()
	if err != nil {
		n.t.Fatal(err)
	}
	for _, node := range n.Nodes {
		if err := node.join(&join); err != nil {
			n.t.Fatalf("%s: %v", node.Name, err)
		}
	}
	for _, node := range n.Nodes {
		for _, flow := range node.Flows {
			flow.schedule()
		}
	}
	n.t.Cleanup(n.Stop)
}

// Stop closes every endpoint and engine. It is also called when the test ends.
func (n *Network) Stop() {
	for _, node := range n.Nodes {
		node.leave()
	}
}

// Advance lets time pass, and with it frames and messages.
func (n *Network) Advance(span time.Duration) { n.Clock.Advance(span) }

// Rates advances the time, and returns the payloads a second that each of the flows' sinks got in it.
func (n *Network) Rates(span time.Duration, receivers ...*Flow) []float64 {
	before := make([]int64, len(receivers))
	for i, receiver := range receivers {
		before[i] = receiver.Sink.Delivered
	}
	n.Advance(span)
	rates := make([]float64, len(receivers))
	for i, receiver := range receivers {
		rates[i] = float64(receiver.Sink.Delivered-before[i]) / span.Seconds()
	}
	return rates
}

// Node finds a node by its name.
func (n *Network) Node(name string) *Node {
	n.t.Helper()
	index := slices.Index(n.plan.Nodes, name)
	if index < 0 {
		n.t.Fatalf("there is no node %s", name)
	}
	return n.Nodes[index]
}

// Flow finds a node's part in a flow by their names, once the network has started.
func (n *Network) Flow(flow, node string) *Flow {
	n.t.Helper()
	for _, f := range n.Node(node).Flows {
		if f.Flow.Name == flow {
			return f
		}
	}
	n.t.Fatalf("%s has no flow %s", node, flow)
	return nil
}
