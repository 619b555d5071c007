// Package udp is an agent's sockets: the one that its wires end in, and those by
// which a flow takes datagrams in and hands them on. It binds and sends only
// where the node's operator has allowed.
package udp

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
)

const (
	maxDatagram = 1 << 16
	// readBuffer rides out a slot's burst, if the system allows so much.
	readBuffer = 4 << 20
)

// An Offer runs a function on the agent's goroutine, unless that is far behind.
type Offer func(func()) bool

func listen(address netip.AddrPort, offer Offer, receive func(netip.AddrPort, []byte)) (*net.UDPConn, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(address))
	if err != nil {
		return nil, err
	}
	conn.SetReadBuffer(readBuffer)
	go func() {
		buffer := make([]byte, maxDatagram)
		for {
			n, from, err := conn.ReadFromUDPAddrPort(buffer)
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err == nil {
				datagram := slices.Clone(buffer[:n])
				offer(func() { receive(netip.AddrPortFrom(from.Addr().Unmap(), from.Port()), datagram) })
			}
		}
	}()
	return conn, nil
}

// A Jack carries a node's wires. It holds its port for as long as the agent runs,
// so that the address it announces stays true.
type Jack struct {
	conn    *net.UDPConn
	receive func(from string, frame []byte)
}

// ParseWireAddress reads IP or IP:port. It must be one that peers can send to.
func ParseWireAddress(text string) (netip.AddrPort, error) {
	address, err := netip.ParseAddrPort(text)
	if ip, bare := netip.ParseAddr(text); bare == nil {
		address, err = netip.AddrPortFrom(ip, 0), nil
	}
	if err != nil || address.Addr().IsUnspecified() {
		return address, fmt.Errorf("%q is not one of this node's IP addresses, such as 10.10.1.1 or 10.10.1.1:7400", text)
	}
	return address, nil
}

// NewJack binds. Port 0 picks a free one.
func NewJack(address netip.AddrPort, offer Offer) (*Jack, error) {
	j := new(Jack)
	var err error
	j.conn, err = listen(address, offer, func(from netip.AddrPort, frame []byte) {
		if j.receive != nil {
			j.receive(from.String(), frame)
		}
	})
	return j, err
}

// Address is what peers send to.
func (j *Jack) Address() string { return j.conn.LocalAddr().String() }

// Open starts to pass frames on.
func (j *Jack) Open(receive func(from string, frame []byte)) error {
	j.receive = receive
	return nil
}

// Send sends a frame to a peer's Address.
func (j *Jack) Send(to string, frame []byte) error {
	address, err := netip.ParseAddrPort(to)
	if err == nil {
		_, err = j.conn.WriteToUDPAddrPort(frame, address)
	}
	return err
}

// Close stops passing frames on.
func (j *Jack) Close() { j.receive = nil }

// Release gives up the port.
func (j *Jack) Release() { j.conn.Close() }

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
	Offer   Offer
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
	return listen(address, g.Offer, func(_ netip.AddrPort, datagram []byte) { receive(datagram) })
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
