// Package udp is an agent's sockets: the one that its wires end in, and those by
// which a flow takes datagrams in and hands them on. It binds and sends only
// where the node's operator has allowed.
package udp

import (
	"net"
	"net/netip"
)

const (
	maxDatagram = 1 << 16
	// readBuffer rides out a slot's burst, if the system allows so much.
	readBuffer = 4 << 20
)

func listen(network Network, address netip.AddrPort) (*net.UDPConn, error) {
	conn, err := network.ListenUDP(address)
	if err == nil {
		conn.SetReadBuffer(readBuffer)
	}
	return conn, err
}
