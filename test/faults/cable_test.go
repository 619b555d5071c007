//go:build services

package faults

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// A cable relays TCP. While it is cut nothing passes, and neither end is told.
type cable struct {
	io.Closer
	address string
	cut     atomic.Bool
}

func newCable(to string) *cable {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	c := &cable{Closer: listener, address: listener.Addr().String()}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			go c.relay(near, to)
		}
	}()
	return c
}

// hold returns once the cable is whole.
func (c *cable) hold() {
	for c.cut.Load() {
		time.Sleep(10 * time.Millisecond)
	}
}

func (c *cable) relay(near net.Conn, to string) {
	defer near.Close()
	c.hold()
	far, err := net.Dial("tcp", to)
	if err != nil {
		return
	}
	var directions sync.WaitGroup
	directions.Go(func() { c.forward(near, far) })
	directions.Go(func() { c.forward(far, near) })
	directions.Wait()
}

// forward copies one direction. A cut also holds back the end of the connection.
func (c *cable) forward(from, to net.Conn) {
	defer to.Close()
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		c.hold()
		if err != nil {
			return
		}
		to.Write(buffer[:n])
	}
}
