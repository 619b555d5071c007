//go:build unix

package process

import (
	"os/exec"
	"syscall"
)

// Interrupt is Ctrl-C for a started command's whole group.
func Interrupt(cmd *exec.Cmd) { syscall.Kill(-cmd.Process.Pid, syscall.SIGINT) }

// Kill ends a started command's whole group.
func Kill(cmd *exec.Cmd) { syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
