package rig

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"
)

// awaitLimit is how long a process may take to print what is awaited, on a busy machine.
const awaitLimit = 2 * time.Minute

// A Process is a program that has been started, and that writes all its output to one log file.
type Process struct {
	*exec.Cmd
	log   string
	ended chan struct{}
}

func start(cmd *exec.Cmd, log string) (*Process, error) {
	file, err := os.Create(log)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	cmd.Stdout = file
	cmd.Stderr = file
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p := &Process{Cmd: cmd, log: log, ended: make(chan struct{})}
	go func() {
		cmd.Wait()
		close(p.ended)
	}()
	return p, nil
}

// Printed returns the output of the process so far.
func (p *Process) Printed() string {
	text, _ := os.ReadFile(p.log)
	return string(text)
}

// Ended reports whether the process has exited.
func (p *Process) Ended() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// Await waits until the process has printed a text. It fails if the process ends without doing so.
func (p *Process) Await(text string) error {
	printed := func() bool { return strings.Contains(p.Printed(), text) }
	Until(awaitLimit, func() bool { return printed() || p.Ended() })
	if !printed() {
		return fmt.Errorf("%v never printed %q:\n%s", p.Args, text, p.Printed())
	}
	return nil
}

// Stop sends a signal, and waits for the end.
func (p *Process) Stop(signal os.Signal) {
	p.Process.Signal(signal)
	<-p.ended
}
