//go:build unix

package partfile

import (
	"os"

	"golang.org/x/sys/unix"
)

// Hold keeps [Sweep] off a part until the file is closed, or the process has ended in any way.
// On a file system without locks, Sweep removes nothing.
func Hold(file *os.File) { _ = unix.Flock(int(file.Fd()), unix.LOCK_EX) }

func isFree(file *os.File) bool { return unix.Flock(int(file.Fd()), unix.LOCK_SH|unix.LOCK_NB) == nil }
