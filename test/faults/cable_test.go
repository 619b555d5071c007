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
	var ways sync.WaitGroup
	for from, to := range map[net.Conn]net.Conn{near: far, far: near} {
		ways.Go(func() {
			defer to.Close()
			for buffer := make([]byte, 1<<15); ; {
				n, err := from.Read(buffer)
				if c.hold(); err != nil {
					return
				}
				to.Write(buffer[:n])
			}
		})
	}
	ways.Wait()
}
