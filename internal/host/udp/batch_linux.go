package udp

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// acceptBatches turns UDP_GRO on. That fails before Linux 5.0, which then hands over each datagram alone.
func acceptBatches(conn *net.UDPConn) {
	if raw, err := conn.SyscallConn(); err == nil {
		raw.Control(func(fd uintptr) { unix.SetsockoptInt(int(fd), unix.IPPROTO_UDP, unix.UDP_GRO, 1) })
	}
}

// segmentSize returns the length of each frame if a read's control message says that it was a batch, or else 0.
func segmentSize(control []byte) int {
	if len(control) < unix.SizeofCmsghdr {
		return 0
	}
	const intBytes = 4
	header, data, _, err := unix.ParseOneSocketControlMessage(control)
	if err != nil || header.Level != unix.IPPROTO_UDP || header.Type != unix.UDP_GRO || len(data) < intBytes {
		return 0
	}
	return int(binary.NativeEndian.Uint32(data))
}

// cutsBatches is false before Linux 4.18, which would ignore the request and send one long datagram.
var cutsBatches = sync.OnceValue(func() bool {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err == nil {
		defer unix.Close(fd)
		_, err = unix.GetsockoptInt(fd, unix.IPPROTO_UDP, unix.UDP_SEGMENT)
	}
	return err == nil
})

// sendBatch has the kernel cut frames into datagrams of one length, with UDP_SEGMENT.
func sendBatch(conn *net.UDPConn, frames []byte, length int, to netip.AddrPort) error {
	if !cutsBatches() {
		return errors.ErrUnsupported
	}
	const uint16Bytes = 2
	control := make([]byte, unix.CmsgSpace(uint16Bytes))
	header := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
	header.Level = unix.IPPROTO_UDP
	header.Type = unix.UDP_SEGMENT
	header.SetLen(unix.CmsgLen(uint16Bytes))
	binary.NativeEndian.PutUint16(control[unix.CmsgLen(0):], uint16(length))
	_, _, err := conn.WriteMsgUDPAddrPort(frames, control, to)
	return err
}
