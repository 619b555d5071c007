package netns

import (
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"runtime"
	"unsafe"

	"github.com/airloop/airloop/internal/host/netdev"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// changeLink sends one request about an interface to the kernel.
func changeLink(flags netlink.HeaderFlags, attributes func(*netlink.AttributeEncoder)) error {
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	body, err := linkMessage(attributes)
	if err != nil {
		return err
	}
	header := netlink.Header{Type: unix.RTM_NEWLINK, Flags: netlink.Request | netlink.Acknowledge | flags}
	_, err = conn.Execute(netlink.Message{Header: header, Data: body})
	return err
}

// linkMessage has an empty struct ifinfomsg before the attributes, so the kernel goes by the name among those.
func linkMessage(attributes func(*netlink.AttributeEncoder)) ([]byte, error) {
	encoder := netlink.NewAttributeEncoder()
	attributes(encoder)
	encoded, err := encoder.Encode()
	return append(make([]byte, unix.SizeofIfInfomsg), encoded...), err
}

func setMAC(name string, address net.HardwareAddr) error {
	return changeLink(0, func(ae *netlink.AttributeEncoder) {
		ae.String(unix.IFLA_IFNAME, name)
		ae.Bytes(unix.IFLA_ADDRESS, address)
	})
}

// addVeth needs no device file, which containers and some machines keep from their users. The pair's
// far end is in a namespace that no process is in, and lasts as long as the packet socket that is returned.
func addVeth(name string) (socket *os.File, err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread() // It stays locked, so the thread ends with this goroutine.
		socket, err = addVethFromNewNamespace(name)
	}()
	<-done
	if err != nil {
		return nil, err
	}
	return socket, finishFramesInSoftware(name)
}

func addVethFromNewNamespace(name string) (*os.File, error) {
	const (
		farEnd       = "air"
		vethInfoPeer = 1
	)
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		return nil, fmt.Errorf("make a namespace for its far end: %w", err)
	}
	// The far end must send nothing of its own. A kernel without IPv6 has no such file.
	_ = os.WriteFile("/proc/sys/net/ipv6/conf/default/disable_ipv6", []byte("1"), 0)
	nearEnd := func() ([]byte, error) {
		return linkMessage(func(ae *netlink.AttributeEncoder) {
			ae.String(unix.IFLA_IFNAME, name)
			ae.Uint32(unix.IFLA_NET_NS_PID, uint32(os.Getpid()))
		})
	}
	err := changeLink(netlink.Create|netlink.Excl, func(ae *netlink.AttributeEncoder) {
		ae.String(unix.IFLA_IFNAME, farEnd)
		ae.Nested(unix.IFLA_LINKINFO, func(info *netlink.AttributeEncoder) error {
			info.String(unix.IFLA_INFO_KIND, "veth")
			info.Nested(unix.IFLA_INFO_DATA, func(data *netlink.AttributeEncoder) error {
				data.Do(vethInfoPeer, nearEnd)
				return nil
			})
			return nil
		})
	})
	if err != nil {
		return nil, err
	}
	if err := netdev.SetUp(farEnd, true); err != nil {
		return nil, err
	}
	return openPacketSocket(farEnd)
}

func openPacketSocket(name string) (*os.File, error) {
	// This holds a burst of a thousand frames, as a TAP interface does, if the machine's limit allows.
	const bufferBytes = 2 << 20
	link, err := net.InterfaceByName(name)
	if err != nil {
		return nil, err
	}
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, bufferBytes)
	everything := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	if err := unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: everything, Ifindex: link.Index}); err != nil {
		unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
}

// finishFramesInSoftware turns off the offload of checksums, and with it that of segmentation.
// A veth would otherwise pass on 64 kB at a time, without any checksum.
func finishFramesInSoftware(name string) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	const off = 0
	// These are the kernel's struct ethtool_value and struct ifreq.
	type value struct{ command, data uint32 }
	request := struct {
		name    [unix.IFNAMSIZ]byte
		value   *value
		padding [16]byte
	}{value: &value{command: unix.ETHTOOL_STXCSUM, data: off}}
	copy(request.name[:], name)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return fmt.Errorf("turn off its offloads: %w", errno)
	}
	return nil
}
