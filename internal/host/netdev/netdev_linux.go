package netdev

import (
	"net"
	"net/netip"

	"golang.org/x/sys/unix"
)

// ioctl opens a socket, and gives that to calls with a request that names an interface.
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

// SetUp brings an interface up, or takes it down.
func SetUp(name string, up bool) error {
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

// SetMTU sets the most bytes in a frame's body.
func SetMTU(name string, mtu int) error {
	return ioctl(name, func(fd int, request *unix.Ifreq) error {
		request.SetUint32(uint32(mtu))
		return unix.IoctlIfreq(fd, unix.SIOCSIFMTU, request)
	})
}

// SetAddress gives an interface its IPv4 address.
func SetAddress(name string, address netip.Prefix) error {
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
