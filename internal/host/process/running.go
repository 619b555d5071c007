package process

import "os/exec"

// A Running program is one that has been started, here or in an emulated node.
type Running interface {
	// Wait may be called once.
	Wait() Exit
	// Interrupt and Kill reach its children too. Kill must be called in the end, even after Wait.
	Interrupt()
	Kill()
}

// An Exit is how a program ended.
type Exit struct {
	Text   string
	Status *int // nil if a signal ended it
}

// Start starts a [Command] as a child of this process.
func Start(cmd *exec.Cmd) (Running, error) {
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	return child{cmd}, nil
}

type child struct{ cmd *exec.Cmd }

func (c child) Interrupt() { Interrupt(c.cmd) }
func (c child) Kill()      { Kill(c.cmd) }

func (c child) Wait() Exit {
	c.cmd.Wait()
	state := c.cmd.ProcessState
	exit := Exit{Text: state.String()}
	if state.Exited() {
		exit.Status = new(state.ExitCode())
	}
	return exit
}
