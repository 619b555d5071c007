package loop

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// A fineAlarm is a timer of the kernel's. Those of Go wake an idle process only to the millisecond.
// The methods do nothing with a nil one.
type fineAlarm struct {
	fd   int
	file *os.File
}

// newFineAlarm returns nil if there can be none.
func newFineAlarm(ring func()) *fineAlarm {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil
	}
	a := &fineAlarm{fd: fd, file: os.NewFile(uintptr(fd), "timer")}
	go func() {
		var expiries [8]byte
		for {
			if _, err := a.file.Read(expiries[:]); err != nil {
				return
			}
			ring()
		}
	}()
	return a
}

// set replaces any earlier setting, and reports whether the alarm will ring.
func (a *fineAlarm) set(wait time.Duration) bool {
	if a == nil {
		return false
	}
	setting := unix.ItimerSpec{Value: unix.NsecToTimespec(wait.Nanoseconds())}
	return unix.TimerfdSettime(a.fd, 0, &setting, nil) == nil
}

func (a *fineAlarm) close() {
	if a != nil {
		a.file.Close()
	}
}
