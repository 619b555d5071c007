package netns

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// A process offers its nodes at an abstract socket, which has no file that could be left behind.
// Anyone can connect to such a socket or take its name, so each side checks the other's user.

// greetingTime is how long a host has to answer. One that has been stopped never does.
const greetingTime = 2 * time.Second

func socketPrefix() string { return fmt.Sprintf("@airloop/%d/", os.Geteuid()) }

func socketOf(pid int) *net.UnixAddr {
	return &net.UnixAddr{Net: "unixpacket", Name: socketPrefix() + strconv.Itoa(pid)}
}

// Offer lets this user's other processes enter the nodes, until the result is closed.
func Offer(nodes Nodes) (io.Closer, error) {
	address := socketOf(os.Getpid())
	listener, err := net.ListenUnix(address.Net, address)
	if err != nil {
		return nil, err
	}
	go func() {
		for {
			conn, err := listener.AcceptUnix()
			if err != nil {
				return
			}
			go receiveVisitor(channel{conn}, nodes)
		}
	}()
	return listener, nil
}

// receiveVisitor describes the nodes, and hands the connection to the keeper of the one that is then named.
func receiveVisitor(visitor channel, nodes Nodes) {
	defer visitor.Close()
	if !visitor.leadsToOwnUser() || visitor.send(nodes.Describe()) != nil {
		return
	}
	var node string
	if _, err := visitor.receive(&node); err != nil {
		return
	}
	err := ErrEnded
	if namespace := nodes.Find(node); namespace != nil {
		err = namespace.admit(visitor)
	}
	visitor.send(replyTo(err))
}

func (c channel) leadsToOwnUser() bool {
	raw, err := c.SyscallConn()
	if err != nil {
		return false
	}
	own := false
	raw.Control(func(fd uintptr) {
		peer, err := unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED)
		own = err == nil && int(peer.Uid) == os.Geteuid()
	})
	return own
}

// Hosts lists this user's processes that offer nodes.
func Hosts() ([]Host, error) {
	sockets, err := os.ReadFile("/proc/net/unix")
	if err != nil {
		return nil, err
	}
	var pids []int
	for word := range strings.FieldsSeq(string(sockets)) {
		rest, isOurs := strings.CutPrefix(word, socketPrefix())
		if pid, err := strconv.Atoi(rest); isOurs && err == nil {
			pids = append(pids, pid)
		}
	}
	slices.Sort(pids)
	var hosts []Host
	for _, pid := range slices.Compact(pids) {
		if connection, host, err := visit(pid); err == nil {
			connection.Close()
			hosts = append(hosts, host)
		}
	}
	return hosts, nil
}

func visit(pid int) (channel, Host, error) {
	host := Host{PID: pid}
	address := socketOf(pid)
	conn, err := net.DialUnix(address.Net, nil, address)
	if err != nil {
		return channel{}, host, ErrEnded
	}
	c := channel{conn}
	if !c.leadsToOwnUser() {
		c.Close()
		return channel{}, host, errors.New("the run is another user's")
	}
	c.SetReadDeadline(time.Now().Add(greetingTime))
	if _, err := c.receive(&host); err != nil {
		c.Close()
		return channel{}, host, err
	}
	c.SetReadDeadline(time.Time{})
	return c, host, nil
}

// enter returns a connection to the keeper of one of the host's nodes.
func (h Host) enter(node string) (channel, error) {
	c, _, err := visit(h.PID)
	if err != nil {
		return channel{}, err
	}
	if _, err := c.ask(node); err != nil {
		c.Close()
		return channel{}, err
	}
	return c, nil
}
