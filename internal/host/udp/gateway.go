package udp

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/loop"
)

// A Rule allows some addresses, and one port or all.
type Rule struct {
	network netip.Prefix
	port    uint16 // 0 allows all
}

// Loopback allows this machine's own programs.
var Loopback = []Rule{
	{network: netip.MustParsePrefix("127.0.0.0/8")},
	{network: netip.MustParsePrefix("::1/128")},
}

// ParseRules reads each text as IP, IP:port or a network such as 10.0.0.0/24.
func ParseRules(texts []string) ([]Rule, error) {
	var rules []Rule
	for _, text := range texts {
		rule, err := parseRule(text)
		if err != nil {
			return nil, err
		}
		rules = append(rules, rule)
	}
	return rules, nil
}

func parseRule(text string) (Rule, error) {
	text = strings.Replace(strings.TrimSpace(text), "localhost", "127.0.0.1", 1)
	if ip, err := netip.ParseAddr(text); err == nil {
		return Rule{network: only(ip)}, nil
	}
	if address, err := netip.ParseAddrPort(text); err == nil {
		return Rule{network: only(address.Addr()), port: address.Port()}, nil
	}
	if network, err := netip.ParsePrefix(text); err == nil {
		return Rule{network: network}, nil
	}
	return Rule{}, fmt.Errorf("%q is not an address such as 127.0.0.1, 127.0.0.1:5001 or 10.0.0.0/24", text)
}

// only returns the network that holds just one address.
func only(ip netip.Addr) netip.Prefix { return netip.PrefixFrom(ip, ip.BitLen()) }

func (r Rule) allows(address netip.AddrPort) bool {
	return r.network.Contains(address.Addr()) && (r.port == 0 || r.port == address.Port())
}

// A Gateway opens the sockets through which flows exchange datagrams with other programs.
type Gateway struct {
	Allowed []Rule
	Loop    *loop.Real
	// Network is nil for this machine's.
	Network Network
}

// A Network is where sockets are opened.
type Network interface {
	ListenUDP(netip.AddrPort) (*net.UDPConn, error)
	DialUDP(netip.AddrPort) (*net.UDPConn, error)
}

// ThisMachine is the usual [Network].
type ThisMachine struct{}

// ListenUDP implements [Network].
func (ThisMachine) ListenUDP(address netip.AddrPort) (*net.UDPConn, error) {
	return net.ListenUDP("udp", net.UDPAddrFromAddrPort(address))
}

// DialUDP implements [Network].
func (ThisMachine) DialUDP(address netip.AddrPort) (*net.UDPConn, error) {
	return net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(address))
}

func (g Gateway) network() Network { return cmp.Or(g.Network, Network(ThisMachine{})) }

// allow reads an address, and refuses one that no rule allows.
func (g Gateway) allow(text string) (netip.AddrPort, error) {
	address, err := netip.ParseAddrPort(text)
	if err != nil {
		return address, err
	}
	for _, rule := range g.Allowed {
		if rule.allows(address) {
			return address, nil
		}
	}
	return address, fmt.Errorf("the node's operator has not allowed %s: see --allow-udp", text)
}

// Listen passes on the datagrams that come to an address.
func (g Gateway) Listen(text string, receive func([]byte)) (io.Closer, error) {
	address, err := g.allow(text)
	if err != nil {
		return nil, err
	}
	conn, err := listen(g.network(), address)
	if err != nil {
		return nil, err
	}
	go g.read(conn, receive)
	return conn, nil
}

func (g Gateway) read(conn *net.UDPConn, receive func([]byte)) {
	buffer := make([]byte, maxDatagram)
	for {
		n, err := conn.Read(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			datagram := slices.Clone(buffer[:n])
			g.Loop.Offer(func() { receive(datagram) })
		}
	}
}

// Dial returns a writer of datagrams. Its socket is connected, and so takes
// nothing from anyone else.
func (g Gateway) Dial(text string) (io.WriteCloser, error) {
	address, err := g.allow(text)
	if err != nil {
		return nil, err
	}
	return g.network().DialUDP(address)
}
