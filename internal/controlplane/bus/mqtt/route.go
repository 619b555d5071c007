package mqtt

import (
	"net"
	"net/url"
	"time"
)

// LocalAddress returns this machine's address from which the broker is reached, or nil.
// Connecting a UDP socket looks the route up, and sends nothing.
func (b Broker) LocalAddress() net.IP {
	address, err := url.Parse(b.URL)
	if err != nil {
		return nil
	}
	conn, err := net.DialTimeout("udp", address.Host, time.Second)
	if err != nil {
		return nil
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).IP
}
