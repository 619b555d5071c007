// Package apps runs an experiment's programs on a node, and reads figures from their output.
package apps

import (
	"errors"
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
	// childGrace is how long the children that a program has left may go on printing.
	childGrace = 200 * time.Millisecond
)

// A Launcher starts the programs that a node's operator has allowed.
type Launcher struct {
	Allowed []string
	// Post runs work on the agent's goroutine.
	Post func(func()) bool
	// Start, if set, takes the place of [process.Start].
	Start func(*exec.Cmd) (process.Running, error)

	running sync.WaitGroup
}

// Programs lists those that are allowed and installed.
func (l *Launcher) Programs() []string {
	return slices.DeleteFunc(slices.Clone(l.Allowed), func(name string) bool { return !isInstalled(name) })
}

// Missing lists the programs that are allowed, but not installed.
func (l *Launcher) Missing() []string { return slices.DeleteFunc(slices.Clone(l.Allowed), isInstalled) }

func isInstalled(program string) bool {
	_, err := exec.LookPath(program)
	return err == nil
}

// Launch starts a program. It calls tell with all that the program prints, and last with its exit.
// The function stop interrupts the program, and kills it if it does not end in time.
func (l *Launcher) Launch(command []string, tell func(protocol.Output)) (stop func(), err error) {
	if len(command) == 0 || !slices.Contains(l.Allowed, command[0]) {
		return nil, errors.New("the node's operator has not allowed this program")
	}
	cmd := process.Command(command, "")
	stdout, err := newStream(l.Post, protocol.Stdout, tell)
	if err != nil {
		return nil, err
	}
	defer stdout.programsEnd.Close()
	stderr, err := newStream(l.Post, protocol.Stderr, tell)
	if err != nil {
		stdout.pipe.Close()
		return nil, err
	}
	defer stderr.programsEnd.Close()
	cmd.Stdout = stdout.programsEnd
	cmd.Stderr = stderr.programsEnd
	program, err := l.start(cmd)
	if err != nil {
		stdout.pipe.Close()
		stderr.pipe.Close()
		return nil, err
	}

	ended := make(chan struct{})
	passed := make(chan struct{})
	go func() {
		var streams sync.WaitGroup
		streams.Go(func() { stdout.pass(ended) })
		streams.Go(func() { stderr.pass(ended) })
		streams.Wait()
		close(passed)
	}()
	l.running.Go(func() {
		exit := program.Wait()
		select {
		case <-passed:
		case <-time.After(childGrace):
		}
		program.Kill() // This ends any children that it left.
		close(ended)
		<-passed
		l.Post(func() { tell(protocol.Output{Kind: protocol.Exited, Data: []byte(exit.Text), Status: exit.Status}) })
	})
	return sync.OnceFunc(func() { go interruptThenKill(program, ended) }), nil
}

func (l *Launcher) start(cmd *exec.Cmd) (process.Running, error) {
	if l.Start != nil {
		return l.Start(cmd)
	}
	return process.Start(cmd)
}

func interruptThenKill(program process.Running, ended <-chan struct{}) {
	select {
	case <-ended:
		return
	default:
		program.Interrupt()
	}
	select {
	case <-ended:
	case <-time.After(grace):
		program.Kill()
	}
}

// Wait returns when every program has ended. It must not be called on the agent's goroutine.
func (l *Launcher) Wait() { l.running.Wait() }
