// Package apps runs an experiment's programs on a node, and reads figures from their output.
package apps

import (
	"errors"
	"os"
	"os/exec"
	"slices"
	"sync"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/host/process"
)

const (
	// grace is how long a program has to print its summary, after Ctrl-C.
	grace = 2 * time.Second
	// pipeDelay is how long output is read after a program's end. A child that it left may hold the pipes open.
	pipeDelay = 200 * time.Millisecond
)

// A Launcher starts the programs that a node's operator has allowed.
type Launcher struct {
	Allowed []string
	// Post runs work on the agent's goroutine.
	Post func(func()) bool

	running sync.WaitGroup
}

// Programs lists those that are allowed and installed.
func (l *Launcher) Programs() []string {
	return slices.DeleteFunc(slices.Clone(l.Allowed), func(name string) bool {
		_, err := exec.LookPath(name)
		return err != nil
	})
}

// A stream passes a program's standard output or error to the agent.
type stream struct {
	launcher *Launcher
	kind     protocol.OutputKind
	tell     func(protocol.Output)
}

// Write waits for the agent, so that a program that floods cannot fill the memory.
func (s stream) Write(data []byte) (int, error) {
	output := protocol.Output{Kind: s.kind, Data: slices.Clone(data)}
	taken := make(chan struct{})
	posted := s.launcher.Post(func() {
		s.tell(output)
		close(taken)
	})
	if posted {
		<-taken
	}
	return len(data), nil
}

// Launch starts a program. It calls tell with all that the program prints, and last with its exit.
// The function stop interrupts the program, and kills it if it does not end in time.
func (l *Launcher) Launch(command []string, tell func(protocol.Output)) (stop func(), err error) {
	if len(command) == 0 || !slices.Contains(l.Allowed, command[0]) {
		return nil, errors.New("the node's operator has not allowed this program")
	}
	cmd := process.Command(command, "")
	cmd.Stdout = stream{launcher: l, kind: protocol.Stdout, tell: tell}
	cmd.Stderr = stream{launcher: l, kind: protocol.Stderr, tell: tell}
	cmd.WaitDelay = pipeDelay
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	ended := make(chan struct{})
	l.running.Go(func() {
		cmd.Wait()
		process.Kill(cmd) // This ends any children that it left.
		close(ended)
		exit := describeExit(cmd.ProcessState)
		l.Post(func() { tell(exit) })
	})
	return sync.OnceFunc(func() { go interruptThenKill(cmd, ended) }), nil
}

func describeExit(state *os.ProcessState) protocol.Output {
	exit := protocol.Output{Kind: protocol.Exited, Data: []byte(state.String())}
	if state.Exited() {
		exit.Status = new(state.ExitCode())
	}
	return exit
}

func interruptThenKill(cmd *exec.Cmd, ended <-chan struct{}) {
	select {
	case <-ended:
		return
	default:
		process.Interrupt(cmd)
	}
	select {
	case <-ended:
	case <-time.After(grace):
		process.Kill(cmd)
	}
}

// Wait returns when every program has ended. It must not be called on the agent's goroutine.
func (l *Launcher) Wait() { l.running.Wait() }
