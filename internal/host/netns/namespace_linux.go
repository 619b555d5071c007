package netns

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"

	"github.com/airloop/airloop/internal/host/process"
	"golang.org/x/sys/unix"
)

// A Namespace is one node's. Its methods may be called from any goroutine.
type Namespace struct {
	// Frames is the far side of the node's interface. Each read and each write is one Ethernet frame.
	Frames *os.File

	keeper *exec.Cmd
	// control hands the keeper its connections. When it closes, the keeper ends.
	control channel
}

// Check says why this user can have no namespaces, and how to go on. It tries only once.
func Check() error { return check() }

var check = sync.OnceValue(func() error {
	n, err := New(Config{Hostname: "trial", Interface: "wlan0", MAC: net.HardwareAddr{2, 0, 0, 0, 0, 1}})
	if err != nil {
		return fmt.Errorf("%w: %s", err, remedy(sysctl))
	}
	n.Close()
	return nil
})

// sysctl is empty for a setting that the kernel does not have.
func sysctl(name string) string {
	value, _ := os.ReadFile("/proc/sys/" + strings.ReplaceAll(name, ".", "/"))
	return strings.TrimSpace(string(value))
}

// remedy goes by the settings with which distributions forbid user namespaces.
func remedy(sysctl func(name string) string) string {
	policies := []struct{ name, forbids, allows string }{
		{name: "user.max_user_namespaces", forbids: "0", allows: "10000"},
		{name: "user.max_net_namespaces", forbids: "0", allows: "10000"},
		{name: "kernel.unprivileged_userns_clone", forbids: "0", allows: "1"},
		{name: "kernel.apparmor_restrict_unprivileged_userns", forbids: "1", allows: "0"},
	}
	for _, policy := range policies {
		if sysctl(policy.name) == policy.forbids {
			return fmt.Sprintf("this machine forbids them, and its administrator can allow them with sysctl %s=%s",
				policy.name, policy.allows)
		}
	}
	return "a container or a security policy may forbid them: run airloop outside it, or in a virtual machine"
}

// New returns when the node's interface is up.
func New(config Config) (*Namespace, error) {
	n, err := startKeeper()
	if err != nil {
		return nil, fmt.Errorf("make namespaces: %w", err)
	}
	files, err := n.control.ask(config)
	if err != nil {
		n.Close()
		return nil, fmt.Errorf("set up namespaces: %w", err)
	}
	n.Frames = files[0]
	return n, nil
}

func startKeeper() (*Namespace, error) {
	control, keepersEnd, err := newChannel()
	if err != nil {
		return nil, err
	}
	defer keepersEnd.Close()
	keeper := &exec.Cmd{
		Path:       "/proc/self/exe",
		Args:       []string{keeperName},
		Env:        []string{"GOMAXPROCS=1"},
		ExtraFiles: []*os.File{keepersEnd},
		SysProcAttr: &syscall.SysProcAttr{
			Cloneflags:  unix.CLONE_NEWUSER | unix.CLONE_NEWNET | unix.CLONE_NEWPID | unix.CLONE_NEWNS | unix.CLONE_NEWUTS,
			UidMappings: []syscall.SysProcIDMap{{ContainerID: 0, HostID: os.Geteuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{ContainerID: 0, HostID: os.Getegid(), Size: 1}},
			Setsid:      true, // The user's Ctrl-C is for the run, which then stops the apps in good order.
		},
	}
	if err := keeper.Start(); err != nil {
		control.Close()
		return nil, explainClone(err)
	}
	return &Namespace{keeper: keeper, control: control}, nil
}

func explainClone(err error) error {
	if errors.Is(err, unix.ENOSPC) {
		return errors.New("the kernel's limit on their number has been reached")
	}
	if errno, is := errors.AsType[syscall.Errno](err); is {
		return errno
	}
	return err
}

// Close ends every process in the namespace, and returns when they have gone.
func (n *Namespace) Close() {
	n.control.Close()
	n.keeper.Process.Kill()
	n.keeper.Wait()
	n.Frames.Close()
}

// connect returns a new connection to the keeper.
func (n *Namespace) connect() (channel, error) {
	near, far, err := newChannel()
	if err != nil {
		return channel{}, err
	}
	defer far.Close()
	if err := n.admit(far); err != nil {
		near.Close()
		return channel{}, err
	}
	return near, nil
}

// admit has the keeper serve a connection.
func (n *Namespace) admit(connection syscall.Conn) error {
	if err := n.control.send(struct{}{}, connection); err != nil {
		return ErrEnded
	}
	return nil
}

// Start is [process.Start] in the namespace. The command's standard files must be of type *os.File, or nil.
func (n *Namespace) Start(cmd *exec.Cmd) (process.Running, error) {
	keeper, err := n.connect()
	if err != nil {
		return nil, err
	}
	started, err := startProgram(keeper, cmd, false)
	if err != nil {
		return nil, err
	}
	return started, nil
}

// ListenUDP opens a socket in the namespace.
func (n *Namespace) ListenUDP(address netip.AddrPort) (*net.UDPConn, error) {
	return n.askForSocket(request{ListenUDP: address})
}

// DialUDP opens a connected socket in the namespace.
func (n *Namespace) DialUDP(address netip.AddrPort) (*net.UDPConn, error) {
	return n.askForSocket(request{DialUDP: address})
}

func (n *Namespace) askForSocket(asked request) (*net.UDPConn, error) {
	keeper, err := n.connect()
	if err != nil {
		return nil, err
	}
	defer keeper.Close()
	files, err := keeper.ask(asked)
	if err != nil {
		return nil, err
	}
	defer closeAll(files)
	conn, err := net.FileConn(files[0])
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}
