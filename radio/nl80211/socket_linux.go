package nl80211

import (
	"errors"
	"io"
	"net"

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

func (linux) open(ifindex int, monitor bool) (io.ReadWriteCloser, error) {
	protocol := etherType
	config := new(packet.Config)
	if monitor {
		filter, err := bpf.Assemble(ownFrames)
		if err != nil {
			return nil, err
		}
		protocol = unix.ETH_P_ALL
		config.Filter = filter
	}
	c, err := packet.Listen(&net.Interface{Index: ifindex}, packet.Raw, protocol, config)
	if err != nil {
		return nil, bare(err)
	}
	if err := sizeBuffers(c); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return socket{Conn: c}, nil
}

// sizeBuffers asks for the smallest send buffer, which makes a write wait for the radio, so that
// frames do not go stale in the kernel's queues. The socket still works if the kernel refuses.
func sizeBuffers(c *packet.Conn) error {
	const receiveBytes = 2 << 20
	raw, err := c.SyscallConn()
	if err != nil {
		return err
	}
	return raw.Control(func(fd uintptr) {
		unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_SNDBUF, 0)
		unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBytes)
	})
}

// A socket reads and writes whole frames.
type socket struct{ *packet.Conn }

func (s socket) Read(b []byte) (int, error) {
	n, _, err := s.ReadFrom(b)
	return n, err
}

// Write gives an address only because the library wants one: a raw frame has its own.
func (s socket) Write(b []byte) (int, error) {
	n, err := s.WriteTo(b, &packet.Addr{HardwareAddr: broadcastAddress[:]})
	return n, bare(err)
}
