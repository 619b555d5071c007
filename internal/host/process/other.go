//go:build !unix

package process

import (
	"os/exec"
	"syscall"
)

func attributes() *syscall.SysProcAttr { return nil }

// Interrupt is Kill, where there are no signals.
func Interrupt(cmd *exec.Cmd) { Kill(cmd) }

// Kill ends a started command, though not its children.
func Kill(cmd *exec.Cmd) { cmd.Process.Kill() }
