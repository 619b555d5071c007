package nl80211

import (
	"io"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/mdlayher/wifi"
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
	// interfaceWith returns the interface that has an address, or "".
	interfaceWith(net.IP) string
	open(ifindex int, monitor bool) (packetSocket, error)
	sleep(time.Duration)

	// findProgram returns a program's path, or "".
	findProgram(name string) string
	startProcess(words []string, watcher processWatcher) (runningProcess, error)
	// killProcess ends one that an agent started, unless it has ended.
	killProcess(processIdentity) error
}

// linux is the real system.
type linux struct{}

func (linux) files() fs.FS          { return os.DirFS("/") }
func (linux) sleep(d time.Duration) { time.Sleep(d) }

// ioctl lends calls a socket, and a request that names an interface.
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

func (linux) interfaceWith(ip net.IP) string {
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
