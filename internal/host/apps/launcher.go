// Package apps runs an experiment's programs on a node, and reads figures from their output.
package apps

import (
	"fmt"
	"os/exec"
	"slices"
	"sync"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/host/process"
)

// grace is how long a program has to print its summary, after Ctrl-C.
const grace = 2 * time.Second

// A Launcher starts the programs that a node's operator has allowed.
type Launcher struct {
	Allowed []string
	// Post runs work on the agent's goroutine.
	Post func(func()) bool

	running sync.WaitGroup
}

// Programs lists those that are allowed and installed.
func (l *Launcher) Programs() []string {
	return slices.DeleteFunc(slices.Clone(l.Allowed), func(name string) bool { _, err := exec.LookPath(name); return err != nil })
}

type stream struct {
	launcher *Launcher
	kind     protocol.OutputKind
	tell     func(protocol.Output)
}

// Write waits for the agent, so that a program that floods cannot fill the memory.
func (s stream) Write(data []byte) (int, error) {
	output, taken := protocol.Output{Kind: s.kind, Data: slices.Clone(data)}, make(chan struct{})
	if s.launcher.Post(func() { s.tell(output); close(taken) }) {
		<-taken
	}
	return len(data), nil
}

// Launch tells of all that the program prints, and last of its end. stop asks it to end, and then makes it.
func (l *Launcher) Launch(command []string, tell func(protocol.Output)) (stop func(), err error) {
	if len(command) == 0 || !slices.Contains(l.Allowed, command[0]) {
		return nil, fmt.Errorf("the node's operator has not allowed this program")
	}
	cmd := process.Command(command, "")
	cmd.Stdout, cmd.Stderr = stream{l, protocol.Stdout, tell}, stream{l, protocol.Stderr, tell}
	// A child that it leaves behind may hold the pipes open.
	cmd.WaitDelay = 200 * time.Millisecond
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	ended, stopping := make(chan struct{}), make(chan struct{})
	l.running.Go(func() {
		cmd.Wait()
		process.Kill(cmd)
		close(ended)
		exit := protocol.Output{Kind: protocol.Exited, Data: []byte(cmd.ProcessState.String())}
		if cmd.ProcessState.Exited() {
			exit.Status = new(cmd.ProcessState.ExitCode())
		}
		l.Post(func() { tell(exit) })
	})
	go func() {
		select {
		case <-ended:
			return
		case <-stopping:
			process.Interrupt(cmd)
		}
		select {
		case <-ended:
		case <-time.After(grace):
			process.Kill(cmd)
		}
	}()
	return sync.OnceFunc(func() { close(stopping) }), nil
}

// Wait returns when every program has ended. It must not be called on the agent's goroutine.
func (l *Launcher) Wait() { l.running.Wait() }
