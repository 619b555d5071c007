package emulation

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/host/apps"
	"github.com/airloop/airloop/internal/host/netns"
	"github.com/airloop/airloop/internal/host/process"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/radio"
)

// A node is where one emulated agent's programs and sockets are. That is this machine, or else
// a namespace for as long as a run gives its radio a mode.
type node struct {
	name     string
	radio    *emulator.Radio
	loop     *loop.Real
	launcher apps.Launcher
	// namespace is changed only on the loop.
	namespace atomic.Pointer[netns.Namespace]
	// chores are the namespaces that are being made or ended.
	chores sync.WaitGroup
}

// CheckNamespaces says why apps cannot run on emulated nodes that have a mode, or is nil.
func CheckNamespaces() error {
	if err := netns.Check(); err != nil {
		return fmt.Errorf("apps on an emulated node with a mode need namespaces: %w. "+
			"Or use real nodes; or leave out mode, and pass the apps' datagrams through a flow with udp_in", err)
	}
	return nil
}

// Open implements [agenthost.Namespace].
func (n *node) Open(network radio.Network, hasApps bool, done func(error)) {
	can := n.radio.Capabilities()
	config := netns.Config{Hostname: n.name, Interface: can.Name, MAC: can.Address[:], Address: network.Address}
	n.chores.Go(func() {
		namespace, err := newNamespace(config, hasApps)
		posted := n.loop.Post(func() {
			if namespace != nil {
				n.connect(namespace)
			}
			done(err)
		})
		if !posted && namespace != nil {
			namespace.Close()
		}
	})
}

// newNamespace returns neither one nor an error for a node without apps, on a machine that has no namespaces.
func newNamespace(config netns.Config, hasApps bool) (*netns.Namespace, error) {
	err := CheckNamespaces()
	switch {
	case err == nil:
		return netns.New(config)
	case hasApps:
		return nil, err
	}
	return nil, nil
}

func (n *node) connect(namespace *netns.Namespace) {
	n.namespace.Store(namespace)
	n.loop.WakeOnTime()
	// A frame is lost if a program has taken the interface down.
	n.radio.Connect(func(frame []byte) { namespace.Frames.Write(frame) })
	go n.readFrames(namespace)
}

// readFrames passes on what the node's IP stack sends. A program that floods loses frames here, and does not hold up the loop.
func (n *node) readFrames(namespace *netns.Namespace) {
	const mostWaiting = 1024
	var waiting atomic.Int32
	buffer := make([]byte, netns.MaxFrame+1) // so that a longer one shows
	for {
		length, err := namespace.Frames.Read(buffer)
		if err != nil && !errors.Is(err, syscall.ENETDOWN) {
			return
		}
		if err != nil || waiting.Load() >= mostWaiting {
			continue
		}
		frame := slices.Clone(buffer[:length])
		waiting.Add(1)
		n.loop.Post(func() {
			waiting.Add(-1)
			if n.namespace.Load() == namespace {
				n.radio.SendEthernet(frame)
			}
		})
	}
}

// Close implements [agenthost.Namespace].
func (n *node) Close() {
	if namespace := n.namespace.Swap(nil); namespace != nil {
		n.radio.Connect(nil)
		n.chores.Go(namespace.Close)
	}
}

func (n *node) start(cmd *exec.Cmd) (process.Running, error) {
	if namespace := n.namespace.Load(); namespace != nil {
		return namespace.Start(cmd)
	}
	return process.Start(cmd)
}

func (n *node) network() udp.Network {
	if namespace := n.namespace.Load(); namespace != nil {
		return namespace
	}
	return udp.ThisMachine{}
}

// ListenUDP implements [udp.Network].
func (n *node) ListenUDP(address netip.AddrPort) (*net.UDPConn, error) {
	return n.network().ListenUDP(address)
}

// DialUDP implements [udp.Network].
func (n *node) DialUDP(address netip.AddrPort) (*net.UDPConn, error) {
	return n.network().DialUDP(address)
}

// offeredNodes implements [netns.Nodes].
type offeredNodes struct {
	experiment string
	nodes      []*node
}

func (o offeredNodes) Describe() netns.Host {
	host := netns.Host{Experiment: o.experiment}
	for _, n := range o.nodes {
		if n.namespace.Load() != nil {
			host.Nodes = append(host.Nodes, n.name)
		}
	}
	return host
}

func (o offeredNodes) Find(name string) *netns.Namespace {
	at := slices.IndexFunc(o.nodes, func(n *node) bool { return n.name == name })
	if at < 0 {
		return nil
	}
	return o.nodes[at].namespace.Load()
}
