package rig

import (
	"fmt"
	"os"
	"strings"
	"time"
)

// The layout of /proc/PID/stat, from proc(5).
const (
	// userTimeField is the index of utime among the fields after the program's name. The next is stime.
	userTimeField = 11
	// clockTick is the unit of both, at the USER_HZ of 100 that Linux reports.
	clockTick = 10 * time.Millisecond
)

// Usage is what a process has taken of the machine.
type Usage struct {
	// CPU is the time in user mode and in the kernel together.
	CPU time.Duration
	// Resident is the resident memory in MB, and Peak is the most that it has been.
	Resident float64
	Peak     float64
}

// Usage reads the usage of a process that has not ended.
func (p *Process) Usage() (Usage, error) {
	cpu, err := cpuTime(p.Process.Pid)
	if err != nil {
		return Usage{}, err
	}
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	if err != nil {
		return Usage{}, err
	}
	return Usage{
		CPU:      cpu,
		Resident: megabytes(string(status), "VmRSS:"),
		Peak:     megabytes(string(status), "VmHWM:"),
	}, nil
}

func cpuTime(pid int) (time.Duration, error) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return 0, err
	}
	// The name is in parentheses, and may hold spaces.
	_, afterName, _ := strings.Cut(string(stat), ") ")
	fromUserTime := strings.Join(strings.Fields(afterName)[userTimeField:], " ")
	var userTicks, systemTicks int64
	if _, err := fmt.Sscan(fromUserTime, &userTicks, &systemTicks); err != nil {
		return 0, err
	}
	return time.Duration(userTicks+systemTicks) * clockTick, nil
}

// megabytes reads a size from /proc/PID/status, which gives it in units of 1024 bytes.
func megabytes(status, key string) float64 {
	_, rest, _ := strings.Cut(status, key)
	var kibibytes float64
	fmt.Sscan(rest, &kibibytes)
	return kibibytes * 1024 / 1e6
}
