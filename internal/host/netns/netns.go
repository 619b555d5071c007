// Package netns gives an emulated node a Linux of its own, without root: an IP stack with one
// interface, whose frames come to the caller, and its own processes, host name and /run.
//
// A process with several threads cannot enter a user namespace, so each node has a keeper. That is
// this program again, started in the new namespaces. It sets them up, and starts the node's programs.
// It is their first process, so the kernel ends them all when it ends, and it ends when its parent does.
package netns

import (
	"errors"
	"net"
	"net/netip"
)

// A Config describes a node.
type Config struct {
	Hostname  string           `json:"hostname"`
	Interface string           `json:"interface"`
	MAC       net.HardwareAddr `json:"mac"`
	// Address may be the zero one, for none.
	Address netip.Prefix `json:"address"`
	// NoTAP gives the node a veth interface, as happens anyway for a user who may not open /dev/net/tun.
	NoTAP bool `json:"no_tap"`
}

// MaxFrame is the length of the longest Ethernet frame that an interface sends.
const MaxFrame = 14 + 1500

// ErrEnded is the error of a node whose run is over.
var ErrEnded = errors.New("the node's run has ended")

// A Host is a process whose nodes may be entered.
type Host struct {
	PID        int    `json:"-"`
	Experiment string `json:"experiment"`
	// Nodes are those that have a namespace at present.
	Nodes []string `json:"nodes"`
}

// Nodes are what a process offers to be entered. The methods are called from any goroutine.
type Nodes interface {
	Describe() Host
	// Find returns nil for a node without a namespace.
	Find(node string) *Namespace
}
