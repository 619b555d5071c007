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

// A tcp is one way to fetch with the kernel's TCP.
type tcp struct {
	congestion string // the kernel's name for the algorithm
	// connections each ask for one object at a time, as a browser's do. A single one asks for all at once.
	connections int
}

// serve answers each request, which is a length, with that many bytes.
func (t tcp) serve(l link) (address string, stop func() error) {
	var listener net.Listener
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) {
			check(unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, t.congestion))
		})
	}}
	config.SetMultipathTCP(false)
	l.server.inside(func() {
		listener = must(config.Listen(context.Background(), "tcp", netip.AddrPortFrom(l.server.address, 0).String()))
	})
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go answerRequests(conn)
		}
	}()
	return listener.Addr().String(), listener.Close
}

func answerRequests(conn net.Conn) {
	defer conn.Close()
	const blockSize = 1 << 20
	block := make([]byte, blockSize)
	for {
		var length int64
		if err := binary.Read(conn, binary.BigEndian, &length); err != nil {
			return
		}
		for left := length; left > 0; left -= blockSize {
			if _, err := conn.Write(block[:min(left, blockSize)]); err != nil {
				return
			}
		}
	}
}

// dial starts to connect, and does not wait: a request waits for the handshake.
func dial(l link, address string) (conn net.Conn) {
	to := netip.MustParseAddrPort(address)
	l.client.inside(func() {
		fd := must(unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0))
		peer := &unix.SockaddrInet4{Addr: to.Addr().As4(), Port: int(to.Port())}
		if err := unix.Connect(fd, peer); err != unix.EINPROGRESS {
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
	const endless int64 = 1 << 40 // bytes
	check(binary.Write(conn, binary.BigEndian, endless))
	conn.SetReadDeadline(time.Now().Add(warmUp))
	io.Copy(io.Discard, conn)
	conn.SetReadDeadline(time.Now().Add(measured))
	bytes, _ := io.Copy(io.Discard, conn)
	return 8 * float64(bytes) / measured.Seconds()
}

func (t tcp) fetch(l link) time.Duration {
	address, stop := t.serve(l)
	defer stop()
	begun := time.Now()
	size := int64(objectSize)
	var left atomic.Int64 // requests that are still to be made
	left.Store(objects)
	if t.connections == 1 {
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
