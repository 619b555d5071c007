package nl80211

import (
	"errors"
	"io"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/mdlayher/packet"
	"github.com/mdlayher/wifi"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// discovery is the part of [wifi.Client] that is used.
type discovery interface {
	PHYs() ([]*wifi.PHY, error)
	Interfaces() ([]*wifi.Interface, error)
	StationInfo(*wifi.Interface) ([]*wifi.StationInfo, error)
	SurveyInfo(*wifi.Interface) ([]*wifi.SurveyInfo, error)
	GetRegulatoryDomain() (*wifi.RegulatoryDomain, error)
	SetRegulatoryRegion(string, wifi.RegulatoryHint) error
	io.Closer
}

// system is what a driver needs of the kernel besides nl80211.
type system interface {
	// files is the root of the file system, for /sys, /proc and firmware.
	files() fs.FS
	setUp(name string, up bool) error
	setMTU(name string, mtu int) error
	setAddress(name string, address netip.Prefix) error
	// holder returns the interface that has an address, or "".
	holder(net.IP) string
	// open returns a packet socket that reads and writes whole frames.
	open(ifindex int, monitor bool) (io.ReadWriteCloser, error)
	sleep(time.Duration)
}

type linux struct{}

func (linux) files() fs.FS          { return os.DirFS("/") }
func (linux) sleep(d time.Duration) { time.Sleep(d) }

func ioctl(name string, calls func(fd int, request *unix.Ifreq) error) error {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return err
	}
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	return calls(fd, request)
}

func (linux) setUp(name string, up bool) error {
	return ioctl(name, func(fd int, request *unix.Ifreq) error {
		if err := unix.IoctlIfreq(fd, unix.SIOCGIFFLAGS, request); err != nil {
			return err
		}
		flags := request.Uint16() &^ unix.IFF_UP
		if up {
			flags |= unix.IFF_UP
		}
		request.SetUint16(flags)
		return unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, request)
	})
}

func (linux) setMTU(name string, mtu int) error {
	return ioctl(name, func(fd int, request *unix.Ifreq) error {
		request.SetUint32(uint32(mtu))
		return unix.IoctlIfreq(fd, unix.SIOCSIFMTU, request)
	})
}

func (linux) setAddress(name string, address netip.Prefix) error {
	return ioctl(name, func(fd int, request *unix.Ifreq) error {
		set := func(call uint, value []byte) error {
			if err := request.SetInet4Addr(value); err != nil {
				return err
			}
			return unix.IoctlIfreq(fd, call, request)
		}
		if err := set(unix.SIOCSIFADDR, address.Addr().AsSlice()); err != nil {
			return err
		}
		return set(unix.SIOCSIFNETMASK, net.CIDRMask(address.Bits(), 32))
	})
}

func (linux) holder(ip net.IP) string {
	interfaces, _ := net.Interfaces()
	for _, candidate := range interfaces {
		addresses, _ := candidate.Addrs()
		for _, address := range addresses {
			if network, ok := address.(*net.IPNet); ok && network.IP.Equal(ip) {
				return candidate.Name
			}
		}
	}
	return ""
}

// ownFrames keeps a busy channel's other traffic in the kernel. It looks for the
// EtherType behind a radiotap header, whose length is little-endian.
var ownFrames = []bpf.Instruction{
	bpf.LoadExtension{Num: bpf.ExtType},
	bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.PACKET_OUTGOING, SkipTrue: 9},
	bpf.LoadAbsolute{Off: 3, Size: 1},
	bpf.ALUOpConstant{Op: bpf.ALUOpShiftLeft, Val: 8},
	bpf.TAX{},
	bpf.LoadAbsolute{Off: 2, Size: 1},
	bpf.ALUOpX{Op: bpf.ALUOpAdd},
	bpf.TAX{},
	bpf.LoadIndirect{Off: dot11Size + 6, Size: 2},
	bpf.JumpIf{Cond: bpf.JumpEqual, Val: etherType, SkipFalse: 1},
	bpf.RetConstant{Val: maxPacket},
	bpf.RetConstant{},
}

func (linux) open(ifindex int, monitor bool) (io.ReadWriteCloser, error) {
	protocol, config := etherType, new(packet.Config)
	if monitor {
		filter, err := bpf.Assemble(ownFrames)
		if err != nil {
			return nil, err
		}
		protocol, config.Filter = unix.ETH_P_ALL, filter
	}
	c, err := packet.Listen(&net.Interface{Index: ifindex}, packet.Raw, protocol, config)
	if err != nil {
		return nil, bare(err)
	}
	raw, err := c.SyscallConn()
	if err == nil {
		err = raw.Control(func(fd uintptr) {
			// The smallest send buffer makes a write wait for the radio, so frames
			// do not go stale in the kernel's queues.
			unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_SNDBUF, 0)
			unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 2<<20)
		})
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return socket{c}, nil
}

type socket struct{ *packet.Conn }

func (s socket) Read(b []byte) (int, error) {
	n, _, err := s.ReadFrom(b)
	return n, err
}

// Write gives an address only because the library wants one: a raw frame has its own.
func (s socket) Write(b []byte) (int, error) {
	n, err := s.WriteTo(b, &packet.Addr{HardwareAddr: everyone[:]})
	return n, bare(err)
}
