package transporttest

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

// A Node stands in for an agent. Drops.Dropped counts what its transports found malformed.
type Node struct {
	transport.Node
	Name  string
	Flows []*Flow // in the file's order
	// IsDown cuts the node off, and IsProbing is what its transports are told of probing.
	IsDown    bool
	IsProbing bool
	// OutOfTurn stands in for a timetable. With nil the node may always send.
	OutOfTurn func(flow, to int) bool

	network *Network
	ports   map[transport.Port]*port
	// senders are the flows that the ports ask for frames. A carrier's first flow stands for all.
	senders []*Flow
}

func newNode(network *Network, index int) *Node {
	n := &Node{
		Name:    network.plan.Nodes[index],
		network: network,
		ports:   map[transport.Port]*port{},
	}
	n.Node = transport.Node{
		Host:   host{n},
		Run:    runName,
		Self:   index,
		Clock:  network.Clock,
		Random: rand.New(rand.NewPCG(network.plan.Seed, uint64(index))),
		Bus:    network.Bus,
		Prefix: protocol.DefaultPrefix,
		Drops:  &protocol.DropCounter{Log: slog.New(slog.DiscardHandler)},
		Aside:  atOnce,
	}
	return n
}

func atOnce(work func() (then func())) { work()() }

func (n *Node) join(join *protocol.Join) error {
	plan, err := new(transport.Unpacker).Unpack(join, n.network.transports)
	if err != nil {
		return err
	}
	own := n.network.Experiment.Nodes[n.Self]
	plan.Wired = own.Wired
	plan.Rate = setting.Rate.Of(own.Radio.Settings)
	n.Plan = plan
	n.openPorts()

	engines := map[string]transport.Engine{}
	for index, flow := range plan.Flows {
		engine, made := engines[flow.Transport.Name]
		if !made {
			engine = n.network.transports.Find(flow.Transport.Name).NewEngine(&n.Node)
			engines[flow.Transport.Name] = engine
			n.Engines = append(n.Engines, engine)
		}
		f := newFlow(n, index, engine)
		n.Flows = append(n.Flows, f)
		if f.carrier == nil || !made {
			n.senders = append(n.senders, f)
		}
		if f.carrier == nil {
			continue
		}
		if err := f.carrier.Prepare(&f.Place); err != nil {
			return fmt.Errorf("flow %s: %w", flow.Name, err)
		}
	}
	return nil
}

func (n *Node) openPorts() {
	if !n.Plan.Wired {
		n.ports[transport.Air] = newPort(n, transport.Air)
	}
	for index, wire := range n.Plan.Wires {
		if slices.Contains(wire.Between[:], n.Self) {
			n.ports[transport.Port(index)] = newPort(n, transport.Port(index))
		}
	}
}

func (n *Node) leave() {
	for _, flow := range n.Flows {
		flow.stop()
	}
	for _, engine := range n.Engines {
		engine.Close()
	}
	n.Engines = nil
	n.senders = nil
}

// A host is a node as its transports see it. It implements [transport.Host].
type host struct{ node *Node }

func (h host) Wake(id transport.Port) {
	if p := h.node.ports[id]; p != nil {
		p.wake()
	}
}

func (h host) Probing() bool { return h.node.IsProbing }

func (h host) Down() bool { return h.node.IsDown }

func (h host) Wire(id transport.Port) spec.Wire { return h.node.network.Wires[id] }

func (h host) InTurn(flow, to int) bool {
	return h.node.OutOfTurn == nil || !h.node.OutOfTurn(flow, to)
}

func (h host) AirShare(int, int) (float64, time.Duration) { return 1, 0 }

func (h host) PortUse(transport.Port) map[int]time.Duration { return nil }

func (h host) Shared() time.Duration { return h.node.Clock.Now() }
