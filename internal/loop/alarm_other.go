//go:build !linux

package loop

import "time"

// A fineAlarm is only on Linux, as are the programs that need one.
type fineAlarm struct{}

func newFineAlarm(func()) *fineAlarm      { return nil }
func (*fineAlarm) set(time.Duration) bool { return false }
func (*fineAlarm) close()                 {}
