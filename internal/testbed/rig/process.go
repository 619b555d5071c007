package rig

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"
)

// A Process writes all its output to one log.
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
	cmd.Stdout, cmd.Stderr = file, file
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p := &Process{cmd, log, make(chan struct{})}
	go func() { cmd.Wait(); close(p.ended) }()
	return p, nil
}

// Said is its output so far.
func (p *Process) Said() string {
	text, _ := os.ReadFile(p.log)
	return string(text)
}

// Ended reports whether it has.
func (p *Process) Ended() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// Await waits until it has said something.
func (p *Process) Await(text string) error {
	said := func() bool { return strings.Contains(p.Said(), text) }
	if Until(2*time.Minute, func() bool { return said() || p.Ended() }); !said() {
		return fmt.Errorf("%v never said %q:\n%s", p.Args, text, p.Said())
	}
	return nil
}

// Stop sends a signal, and waits for the end.
func (p *Process) Stop(signal os.Signal) {
	p.Process.Signal(signal)
	<-p.ended
}

// Usage is what a process has taken of the machine.
type Usage struct {
	CPU            time.Duration
	Resident, Peak float64 // in MB
}

// Usage is that of a process that has not ended.
func (p *Process) Usage() (u Usage, err error) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.Process.Pid))
	if err != nil {
		return u, err
	}
	const userField, tick = 11, 10 * time.Millisecond // counted from after the name
	_, fields, _ := strings.Cut(string(stat), ") ")
	var user, system time.Duration
	if _, err := fmt.Sscan(strings.Join(strings.Fields(fields)[userField:], " "), &user, &system); err != nil {
		return u, err
	}
	u.CPU = (user + system) * tick
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	for key, value := range map[string]*float64{"VmRSS:": &u.Resident, "VmHWM:": &u.Peak} {
		_, rest, _ := strings.Cut(string(status), key)
		fmt.Sscan(rest, value)
		*value *= 1024 / 1e6
	}
	return u, err
}
