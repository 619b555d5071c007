package udp

import (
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
	port    uint16
}

// Loopback allows this machine's own programs.
var Loopback = []Rule{{network: netip.MustParsePrefix("127.0.0.0/8")}, {network: netip.MustParsePrefix("::1/128")}}

// ParseRules reads each as IP, IP:port or a network such as 10.0.0.0/24.
func ParseRules(texts []string) (rules []Rule, err error) {
	for _, text := range texts {
		text = strings.Replace(strings.TrimSpace(text), "localhost", "127.0.0.1", 1)
		if ip, err := netip.ParseAddr(text); err == nil {
			rules = append(rules, Rule{network: netip.PrefixFrom(ip, ip.BitLen())})
		} else if address, err := netip.ParseAddrPort(text); err == nil {
			rules = append(rules, Rule{netip.PrefixFrom(address.Addr(), address.Addr().BitLen()), address.Port()})
		} else if network, err := netip.ParsePrefix(text); err == nil {
			rules = append(rules, Rule{network: network})
		} else {
			return nil, fmt.Errorf("%q is not an address such as 127.0.0.1, 127.0.0.1:5001 or 10.0.0.0/24", text)
		}
	}
	return rules, nil
}

// A Gateway joins flows to programs.
type Gateway struct {
	Allowed []Rule
	Loop    *loop.Real
}

func (g Gateway) allow(text string) (netip.AddrPort, error) {
	address, err := netip.ParseAddrPort(text)
	if err == nil && !slices.ContainsFunc(g.Allowed, func(r Rule) bool {
		return r.network.Contains(address.Addr()) && (r.port == 0 || r.port == address.Port())
	}) {
		err = fmt.Errorf("the node's operator has not allowed %s: see --allow-udp", text)
	}
	return address, err
}

// Listen passes on the datagrams that come to an address.
func (g Gateway) Listen(text string, receive func([]byte)) (io.Closer, error) {
	address, err := g.allow(text)
	if err != nil {
		return nil, err
	}
	conn, err := listen(address)
	if err != nil {
		return nil, err
	}
	go func() {
		for buffer := make([]byte, maxDatagram); ; {
			if n, err := conn.Read(buffer); errors.Is(err, net.ErrClosed) {
				return
			} else if err == nil {
				datagram := slices.Clone(buffer[:n])
				g.Loop.Offer(func() { receive(datagram) })
			}
		}
	}()
	return conn, nil
}

// Dial returns a writer of datagrams. Its socket is connected, and so takes
// nothing from anyone else.
func (g Gateway) Dial(text string) (io.WriteCloser, error) {
	address, err := g.allow(text)
	if err != nil {
		return nil, err
	}
	return net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(address))
}
