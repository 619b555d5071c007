//go:build unix

package external

import (
	"os/exec"
	"syscall"
)

// detach gives the program a process group, which also spares it the user's Ctrl-C.
func detach(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

func kill(cmd *exec.Cmd) { syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
