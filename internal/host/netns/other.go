//go:build !linux

package netns

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"

	"github.com/airloop/airloop/internal/host/process"
)

var errNotLinux = errors.New("only Linux has network namespaces: run airloop in a Linux virtual machine, or in WSL 2")

// A Namespace cannot be had on this system.
type Namespace struct{ Frames *os.File }

// Check says why there can be no namespaces.
func Check() error { return errNotLinux }

// New fails.
func New(Config) (*Namespace, error) { return nil, errNotLinux }

// Close does nothing.
func (*Namespace) Close() {}

// Start fails.
func (*Namespace) Start(*exec.Cmd) (process.Running, error) { return nil, errNotLinux }

// ListenUDP fails.
func (*Namespace) ListenUDP(netip.AddrPort) (*net.UDPConn, error) { return nil, errNotLinux }

// DialUDP fails.
func (*Namespace) DialUDP(netip.AddrPort) (*net.UDPConn, error) { return nil, errNotLinux }

// Offer fails.
func Offer(Nodes) (io.Closer, error) { return nil, errNotLinux }

// Hosts fails.
func Hosts() ([]Host, error) { return nil, errNotLinux }

// Run fails.
func (Host) Run(string, *exec.Cmd) (int, error) { return 0, errNotLinux }
