package nl80211

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/internal/host/process"
)

// A runningProcess is one that this agent has started. It dies with the agent.
type runningProcess interface {
	identity() processIdentity
	// stop returns once it has ended.
	stop()
}

// A processWatcher is told of each line that a process prints, and then of its end.
type processWatcher interface {
	printed(line string)
	ended(how string)
}

// A processIdentity tells a process from a later one that has been given its number.
type processIdentity struct {
	PID     int    `json:"pid"`
	Started string `json:"started"` // in clock ticks since the boot
}

// findProgram looks also where daemons are kept, which is not on every user's PATH.
func (linux) findProgram(name string) string {
	for _, folder := range []string{"", "/usr/local/sbin", "/usr/sbin", "/sbin"} {
		if path, err := exec.LookPath(filepath.Join(folder, name)); err == nil {
			return path
		}
	}
	return ""
}

type child struct {
	cmd  *exec.Cmd
	id   processIdentity
	done chan struct{}
}

func (l linux) startProcess(words []string, watcher processWatcher) (runningProcess, error) {
	c := &child{cmd: process.Command(words, "/"), done: make(chan struct{})}
	// An agent that is not root must hand on its capabilities.
	if os.Geteuid() != 0 && !permissions(l.files()).Fatal {
		c.cmd.SysProcAttr.AmbientCaps = []uintptr{unix.CAP_NET_ADMIN, unix.CAP_NET_RAW}
	}
	started := make(chan error)
	go c.run(watcher, started)
	if err := <-started; err != nil {
		return nil, err
	}
	return c, nil
}

func (c *child) run(watcher processWatcher, started chan<- error) {
	// The kernel kills the child when the thread that started it ends, so that must outlast it.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer close(c.done)
	output, err := c.cmd.StdoutPipe()
	if err == nil {
		c.cmd.Stderr = c.cmd.Stdout
		err = c.cmd.Start()
	}
	if err != nil {
		started <- err
		return
	}
	c.id = identify(c.cmd.Process.Pid)
	started <- nil
	for lines := bufio.NewScanner(output); lines.Scan(); {
		watcher.printed(lines.Text())
	}
	_, _ = io.Copy(io.Discard, output) // A line that was too long must not leave it blocked.
	_ = c.cmd.Wait()
	watcher.ended(c.cmd.ProcessState.String())
}

func (c *child) identity() processIdentity { return c.id }

// stop first lets the daemon tell its peers that it is leaving.
func (c *child) stop() {
	const patience = 2 * time.Second
	for _, signal := range []os.Signal{unix.SIGTERM, unix.SIGKILL} {
		_ = c.cmd.Process.Signal(signal)
		select {
		case <-c.done:
			return
		case <-time.After(patience):
		}
	}
}

// identify leaves Started empty if there is no such process.
func identify(pid int) processIdentity {
	// The place of starttime among the fields that follow the program's name (proc_pid_stat(5)).
	const startField = 19
	stat := readLine(linux{}.files(), fmt.Sprintf("proc/%d/stat", pid))
	fields := strings.Fields(stat[strings.LastIndex(stat, ")")+1:])
	if len(fields) <= startField {
		return processIdentity{PID: pid}
	}
	return processIdentity{PID: pid, Started: fields[startField]}
}

func (linux) killProcess(id processIdentity) error {
	if id.PID <= 0 || id.Started == "" {
		return nil
	}
	// From Linux 5.3 this holds on to the process, so its number cannot pass to another after the check.
	found, err := os.FindProcess(id.PID)
	if err != nil {
		return err
	}
	defer found.Release()
	if identify(id.PID) != id {
		return nil
	}
	if err := found.Kill(); !errors.Is(err, os.ErrProcessDone) {
		return err
	}
	return nil
}
