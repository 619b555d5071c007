package nl80211

import (
	"errors"
	"io"
	"net"
	"syscall"

	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// ownFrames keeps a busy channel's other traffic in the kernel. It looks for the
// EtherType behind a radiotap header, whose length is little-endian.
var ownFrames = []bpf.Instruction{
	// Drop the kernel's copy of a packet that is being injected.
	bpf.LoadExtension{Num: bpf.ExtType},
	bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.PACKET_OUTGOING, SkipTrue: 9},

	// Put the length of the radiotap header in X.
	bpf.LoadAbsolute{Off: tapLengthAt + 1, Size: 1},
	bpf.ALUOpConstant{Op: bpf.ALUOpShiftLeft, Val: 8},
	bpf.TAX{},
	bpf.LoadAbsolute{Off: tapLengthAt, Size: 1},
	bpf.ALUOpX{Op: bpf.ALUOpAdd},
	bpf.TAX{},

	// Keep the packet if the last two bytes of its LLC header are airloop's EtherType.
	bpf.LoadIndirect{Off: dot11Size + uint32(len(llc)) - 2, Size: 2},
	bpf.JumpIf{Cond: bpf.JumpEqual, Val: etherType, SkipFalse: 1},
	bpf.RetConstant{Val: maxPacket},
	bpf.RetConstant{Val: 0},
}

// allFrames drops only the kernel's copy of a packet that is being injected, whose TX status follows.
var allFrames = []bpf.Instruction{
	bpf.LoadExtension{Num: bpf.ExtType},
	bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.PACKET_OUTGOING, SkipTrue: 1},
	bpf.RetConstant{Val: maxCaptured},
	bpf.RetConstant{Val: 0},
}

func (linux) open(ifindex int, monitor bool) (packetSocket, error) {
	if monitor {
		return listen(ifindex, unix.ETH_P_ALL, ownFrames)
	}
	return listen(ifindex, etherType, nil)
}

func (linux) openCapture(ifindex int) (captureSocket, error) {
	return listen(ifindex, unix.ETH_P_ALL, allFrames)
}

func listen(ifindex, protocol int, filter []bpf.Instruction) (*socket, error) {
	program, err := bpf.Assemble(filter)
	if err != nil {
		return nil, err
	}
	c, err := packet.Listen(&net.Interface{Index: ifindex}, packet.Raw, protocol, &packet.Config{Filter: program})
	if err != nil {
		return nil, bare(err)
	}
	raw, err := c.SyscallConn()
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	s := &socket{Conn: c, raw: raw}
	const receiveBytes = 2 << 20
	s.setOption(unix.SO_RCVBUFFORCE, receiveBytes)
	return s, nil
}

// A packetSocket reads and writes whole frames.
type packetSocket interface {
	io.ReadWriteCloser
	// limitQueue makes a write wait once about so many packets of a length are in the kernel.
	limitQueue(packets, length int)
}

type socket struct {
	*packet.Conn
	raw        syscall.RawConn
	sendBuffer int // as last asked for, in bytes
}

// setOption ignores a refusal, since the socket still works.
func (s *socket) setOption(option, value int) {
	_ = s.raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, option, value) })
}

// limitQueue sizes the send buffer. The kernel counts each packet with its bookkeeping, and doubles the
// size that it is given. A writer that has filled the buffer waits until half of it is free, so the
// radio always has the other half to send.
func (s *socket) limitQueue(packets, length int) {
	const bookkeeping = 768 // bytes
	wanted := packets * (length + bookkeeping)
	// Frames differ a little from one to the next, which is not worth a system call.
	if wanted > 2*s.sendBuffer || 2*wanted < s.sendBuffer {
		s.sendBuffer = wanted
		s.setOption(unix.SO_SNDBUF, wanted)
	}
}

func (s *socket) dropped() int64 {
	counts, err := s.Stats()
	if err != nil {
		return 0
	}
	return int64(counts.Drops)
}

func (s *socket) Read(b []byte) (int, error) {
	n, _, err := s.ReadFrom(b)
	return n, err
}

// Write gives an address only because the library wants one: a raw frame has its own.
func (s *socket) Write(b []byte) (int, error) {
	n, err := s.WriteTo(b, &packet.Addr{HardwareAddr: broadcastAddress[:]})
	return n, bare(err)
}
