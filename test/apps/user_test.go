//go:build services

package apps

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/testbed/rig"
)

// programs is a folder that every user can read.
var programs string

func TestMain(m *testing.M) {
	var err error
	if programs, err = os.MkdirTemp("", "airloop-apps-"); err == nil {
		defer os.RemoveAll(programs)
		os.Chmod(programs, 0o755)
		err = rig.Build(programs)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	// Programs in root's home, such as its own Python, are not for other users.
	os.Setenv("PATH", "/usr/sbin:/usr/bin:/sbin:/bin")
	m.Run()
}

// A user runs airloop in a folder of their own, and is never root.
type user struct {
	*testing.T
	*rig.Rig
}

const patience = time.Minute

func newUser(t *testing.T) user {
	folder, err := os.MkdirTemp(programs, "")
	if err != nil {
		t.Fatal(err)
	}
	os.Chmod(folder, 0o777)
	u := user{T: t, Rig: rig.New(programs, folder)}
	t.Cleanup(func() {
		u.Close()
		for _, p := range u.Processes() {
			if t.Failed() {
				t.Logf("%v printed:\n%s", p.Args, p.Printed())
			}
		}
	})
	return u
}

func (u user) start(words ...string) *rig.Process {
	if os.Geteuid() == 0 {
		words = append([]string{"setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"}, words...)
	}
	p, err := u.Start(words[0], words[1:]...)
	if err != nil {
		u.Fatal(err)
	}
	return p
}

func (u user) airloop(args ...string) *rig.Process {
	return u.start(append([]string{filepath.Join(programs, "airloop")}, args...)...)
}

// ended returns what a process has printed, once it has ended with the status.
func (u user) ended(p *rig.Process, status int) string {
	u.Helper()
	if !rig.Until(patience, p.Ended) || p.ProcessState.ExitCode() != status {
		u.Fatalf("%v has not ended with %d: %v", p.Args, status, p.ProcessState)
	}
	return p.Printed()
}

func (u user) await(p *rig.Process, text string) *rig.Process {
	u.Helper()
	if err := p.Await(text); err != nil {
		u.Fatal(err)
	}
	return p
}

func (u user) write(name, text string) {
	if err := os.WriteFile(filepath.Join(u.Dir, name), []byte(text), 0o644); err != nil {
		u.Fatal(err)
	}
}

func (u user) read(name string) string {
	text, _ := os.ReadFile(filepath.Join(u.Dir, name))
	return string(text)
}

// run leaves the results in the folder out.
func (u user) run(experiment string, flags ...string) *results.Summary {
	u.Helper()
	u.write("e.yaml", experiment)
	u.ended(u.airloop(append([]string{"run", "e.yaml", "--out", "out"}, flags...)...), 0)
	return u.summary()
}

func (u user) summary() *results.Summary {
	u.Helper()
	s, err := results.ReadSummary(filepath.Join(u.Dir, "out"))
	if err != nil {
		u.Fatal(err)
	}
	return s
}

func (u user) says(printed string, phrases ...string) {
	u.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(printed, phrase) {
			u.Errorf("this lacks %q:\n%s", phrase, printed)
		}
	}
}

func (u user) within(what string, value *float64, low, high float64) {
	u.Helper()
	if value == nil {
		u.Errorf("%s is unknown", what)
	} else if *value < low || *value > high {
		u.Errorf("%s is %v, want %v to %v", what, *value, low, high)
	}
}

// inFolder lists the command lines of the processes that work in the user's folder, as all in their nodes do.
func (u user) inFolder() (commands []string) {
	own, _ := os.Stat(u.Dir)
	processes, _ := filepath.Glob("/proc/[0-9]*")
	for _, process := range processes {
		if folder, err := os.Stat(process + "/cwd"); err == nil && os.SameFile(folder, own) {
			command, _ := os.ReadFile(process + "/cmdline")
			commands = append(commands, strings.ReplaceAll(string(command), "\x00", " "))
		}
	}
	return commands
}

func freeze(p *rig.Process, length time.Duration) {
	p.Process.Signal(syscall.SIGSTOP)
	time.Sleep(length)
	p.Process.Signal(syscall.SIGCONT)
}
