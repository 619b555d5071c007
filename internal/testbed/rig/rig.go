// Package rig runs airloop's commands as real processes on loopback, for the
// benchmarks and the fault tests. It needs Linux.
package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/host/home"
)

// Build puts airloop and airloop-agent into a folder.
func Build(folder string) error {
	build := exec.Command("go", "build", "-o", folder+"/", "github.com/airloop/airloop/cmd/...")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w\n%s", err, out)
	}
	return nil
}

// A Rig is some processes with one working folder and one state folder.
type Rig struct {
	Bin, Dir  string
	Home      home.Home
	processes []*Process
}

// New uses the commands in bin, and keeps everything in dir.
func New(bin, dir string) *Rig {
	return &Rig{Bin: bin, Dir: dir, Home: home.Home(filepath.Join(dir, "home"))}
}

// Start runs one of the built commands, or else one on the path.
func (r *Rig) Start(program string, args ...string) (*Process, error) {
	if built, err := exec.LookPath(filepath.Join(r.Bin, program)); err == nil {
		program = built
	}
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = r.Dir, append(os.Environ(), "AIRLOOP_HOME="+string(r.Home))
	p, err := start(cmd, filepath.Join(r.Dir, fmt.Sprintf("%d-%s.log", len(r.processes), filepath.Base(program))))
	if err == nil {
		r.processes = append(r.processes, p)
	}
	return p, err
}

// Serve is Start, and waits until the process has said something.
func (r *Rig) Serve(ready, program string, args ...string) (*Process, error) {
	p, err := r.Start(program, args...)
	if err == nil {
		err = p.Await(ready)
	}
	return p, err
}

// Client is the running controller's, as its administrator.
func (r *Rig) Client() (api.Client, error) {
	c, err := r.Home.Controller()
	return api.NewClient(c.Login), err
}

// Processes lists all that it has started.
func (r *Rig) Processes() []*Process { return r.processes }

// Close kills them.
func (r *Rig) Close() {
	for _, p := range r.processes {
		p.Stop(os.Kill)
	}
}

// Until polls a condition, and reports whether it came true in the time.
func Until(limit time.Duration, met func() bool) bool {
	for end := time.Now().Add(limit); !met(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(end) {
			return false
		}
	}
	return true
}
