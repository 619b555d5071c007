package netns

import (
	"errors"
	"fmt"
	"os"

	"github.com/airloop/airloop/internal/host/netdev"
	"golang.org/x/sys/unix"
)

// setUp makes the keeper's namespaces into a node, and returns the far side of its interface.
func setUp(config Config) (*os.File, error) {
	const longestHostname = 64
	if err := unix.Sethostname([]byte(config.Hostname[:min(len(config.Hostname), longestHostname)])); err != nil {
		return nil, fmt.Errorf("set the host name: %w", err)
	}
	if err := mountOwnFiles(); err != nil {
		return nil, err
	}
	// Without this, a ping that has no capabilities of its own can open no socket.
	_ = os.WriteFile("/proc/sys/net/ipv4/ping_group_range", []byte("0 0"), 0)
	if err := netdev.SetUp("lo", true); err != nil {
		return nil, fmt.Errorf("bring lo up: %w", err)
	}
	frames, err := addInterface(config)
	if err != nil {
		return nil, err
	}
	if err := configure(config); err != nil {
		return nil, fmt.Errorf("configure %s: %w", config.Interface, err)
	}
	pretendToChangeUsers()
	return frames, nil
}

// mountOwnFiles shows the node its own processes and interfaces. Its own /run has room for each
// daemon's pid file, and hides the sockets through which the host's services would look up names for it.
func mountOwnFiles() error {
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_SLAVE, ""); err != nil {
		return fmt.Errorf("keep the node's mounts to itself: %w", err)
	}
	const flags = unix.MS_NOSUID | unix.MS_NODEV
	// A container may forbid these, and most programs do without.
	_ = unix.Mount("proc", "/proc", "proc", flags|unix.MS_NOEXEC, "")
	_ = unix.Mount("sysfs", "/sys", "sysfs", flags|unix.MS_NOEXEC|unix.MS_RDONLY, "")
	_ = unix.Mount("tmpfs", "/run", "tmpfs", flags, "mode=755,size=64m")
	return nil
}

func addInterface(config Config) (*os.File, error) {
	tapErr := errors.New("not wanted")
	if !config.NoTAP {
		var tap *os.File
		tap, tapErr = addTAP(config.Interface)
		if tapErr == nil {
			return tap, nil
		}
	}
	socket, err := addVeth(config.Interface)
	if err != nil {
		return nil, fmt.Errorf("add a TAP interface: %w; add a veth interface in its place: %w", tapErr, err)
	}
	return socket, nil
}

func addTAP(name string) (*os.File, error) {
	const device = "/dev/net/tun"
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, err
	}
	fd, err := unix.Open(device, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", device, err)
	}
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), device), nil
}

func configure(config Config) error {
	if err := setMAC(config.Interface, config.MAC); err != nil {
		return err
	}
	if config.Address.IsValid() {
		if err := netdev.SetAddress(config.Interface, config.Address); err != nil {
			return err
		}
	}
	return netdev.SetUp(config.Interface, true)
}
