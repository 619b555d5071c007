package netns

import (
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// A request asks a keeper for one thing. Each comes on a connection of its own.
type request struct {
	// Launch comes with the program's standard input, output and error.
	Launch    *launch        `json:"launch,omitempty"`
	ListenUDP netip.AddrPort `json:"listen_udp,omitzero"`
	DialUDP   netip.AddrPort `json:"dial_udp,omitzero"`
	// Signal is for the program that the connection has launched.
	Signal syscall.Signal `json:"signal,omitempty"`
}

type launch struct {
	Path string   `json:"path"`
	Args []string `json:"args"`
	Env  []string `json:"env"`
	Dir  string   `json:"dir"`
	// OnTerminal makes the standard input the program's controlling terminal.
	OnTerminal bool `json:"on_terminal"`
}

// A reply comes with any file that was asked for. A launch gets a second one when the program ends.
type reply struct {
	Error  string             `json:"error,omitempty"`
	Status syscall.WaitStatus `json:"status,omitempty"`
}

func replyTo(err error) reply {
	if err == nil {
		return reply{}
	}
	return reply{Error: err.Error()}
}

// A channel carries messages in JSON, each with any open files.
type channel struct{ *net.UnixConn }

// newChannel also returns the other end, to be handed to another process.
func newChannel() (channel, *os.File, error) {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return channel{}, nil, err
	}
	far := os.NewFile(uintptr(ends[1]), "channel")
	near, err := channelOn(os.NewFile(uintptr(ends[0]), "channel"))
	if err != nil {
		far.Close()
	}
	return near, far, err
}

// channelOn takes the file over.
func channelOn(file *os.File) (channel, error) {
	defer file.Close()
	conn, err := net.FileConn(file)
	if err != nil {
		return channel{}, err
	}
	return channel{conn.(*net.UnixConn)}, nil
}

// send lends the files, which stay open here.
func (c channel) send(message any, files ...syscall.Conn) error {
	text, err := json.Marshal(message)
	if err != nil {
		return err
	}
	var descriptors []int
	for _, file := range files {
		raw, err := file.SyscallConn()
		if err != nil {
			return err
		}
		if err := raw.Control(func(fd uintptr) { descriptors = append(descriptors, int(fd)) }); err != nil {
			return err
		}
	}
	var rights []byte
	if descriptors != nil {
		rights = unix.UnixRights(descriptors...)
	}
	_, _, err = c.WriteMsgUnix(text, rights, nil)
	return err
}

// receive returns [io.EOF] once the other end has no more to say.
func (c channel) receive(message any) ([]*os.File, error) {
	const (
		longest        = 256 << 10 // A socket's buffer takes no more.
		mostFiles      = 3
		descriptorSize = 4
	)
	text := make([]byte, longest)
	rights := make([]byte, unix.CmsgSpace(mostFiles*descriptorSize))
	length, rightsLength, _, _, err := c.ReadMsgUnix(text, rights)
	if err != nil {
		return nil, err
	}
	if length == 0 {
		return nil, io.EOF
	}
	files := filesIn(rights[:rightsLength])
	if err := json.Unmarshal(text[:length], message); err != nil {
		closeAll(files)
		return nil, err
	}
	return files, nil
}

func filesIn(rights []byte) (files []*os.File) {
	messages, _ := unix.ParseSocketControlMessage(rights) // The kernel wrote them.
	for _, message := range messages {
		descriptors, _ := unix.ParseUnixRights(&message)
		for _, fd := range descriptors {
			files = append(files, os.NewFile(uintptr(fd), "received"))
		}
	}
	return files
}

func closeAll(files []*os.File) {
	for _, file := range files {
		file.Close()
	}
}

// ask sends a message, and returns the files of its reply.
func (c channel) ask(message any, files ...syscall.Conn) ([]*os.File, error) {
	if err := c.send(message, files...); err != nil {
		return nil, err
	}
	var answer reply
	received, err := c.receive(&answer)
	switch {
	case err != nil:
		return nil, ErrEnded
	case answer.Error != "":
		return nil, errors.New(answer.Error)
	}
	return received, nil
}
