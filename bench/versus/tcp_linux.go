package main

import (
	"context"
	"encoding/binary"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// tcp is one way to fetch with it.
type tcp struct {
	control string
	// connections each ask for one object at a time, as a browser's do. A single one asks for all at once.
	connections int
}

// serve answers each request, which is a length, with that many bytes.
func (t tcp) serve(l link) (address string, stop func() error) {
	var listener net.Listener
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) {
			check(unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, t.control))
		})
	}}
	config.SetMultipathTCP(false)
	l.server.inside(func() {
		listener = must(config.Listen(context.Background(), "tcp", netip.AddrPortFrom(l.server.address, 0).String()))
	})
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer conn.Close()
				block := make([]byte, 1<<20)
				for left := int64(0); binary.Read(conn, binary.BigEndian, &left) == nil; {
					for ; left > 0; left -= int64(len(block)) {
						if _, err := conn.Write(block[:min(left, int64(len(block)))]); err != nil {
							return
						}
					}
				}
			}()
		}
	}()
	return listener.Addr().String(), listener.Close
}

// dial starts to connect, and does not wait: a request waits for the handshake.
func dial(l link, address string) (conn net.Conn) {
	to := netip.MustParseAddrPort(address)
	l.client.inside(func() {
		fd := must(unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0))
		if err := unix.Connect(fd, &unix.SockaddrInet4{Addr: to.Addr().As4(), Port: int(to.Port())}); err != unix.EINPROGRESS {
			check(err)
		}
		file := os.NewFile(uintptr(fd), address)
		defer file.Close()
		conn = must(net.FileConn(file))
	})
	return conn
}

func (t tcp) goodput(l link) float64 {
	address, stop := t.serve(l)
	defer stop()
	conn := dial(l, address)
	defer conn.Close()
	check(binary.Write(conn, binary.BigEndian, int64(1<<40)))
	conn.SetReadDeadline(time.Now().Add(warmUp))
	io.Copy(io.Discard, conn)
	conn.SetReadDeadline(time.Now().Add(measured))
	bytes, _ := io.Copy(io.Discard, conn)
	return 8 * float64(bytes) / measured.Seconds()
}

func (t tcp) fetch(l link) time.Duration {
	address, stop := t.serve(l)
	defer stop()
	size, left, begun := int64(objectSize), atomic.Int64{}, time.Now()
	if left.Store(objects); t.connections == 1 {
		size = objects * objectSize
		left.Store(1)
	}
	var all sync.WaitGroup
	for range t.connections {
		conn := dial(l, address)
		all.Go(func() {
			defer conn.Close()
			for left.Add(-1) >= 0 {
				check(binary.Write(conn, binary.BigEndian, size))
				must(io.CopyN(io.Discard, conn, size))
			}
		})
	}
	all.Wait()
	return time.Since(begun)
}
