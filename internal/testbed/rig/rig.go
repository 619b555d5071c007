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
	Bin       string
	Dir       string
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
	cmd.Dir = r.Dir
	cmd.Env = append(os.Environ(), "AIRLOOP_HOME="+string(r.Home))
	logName := fmt.Sprintf("%d-%s.log", len(r.processes), filepath.Base(program))
	p, err := start(cmd, filepath.Join(r.Dir, logName))
	if err != nil {
		return nil, err
	}
	r.processes = append(r.processes, p)
	return p, nil
}

// Serve starts a program, and waits until it has printed the text ready.
func (r *Rig) Serve(ready, program string, args ...string) (*Process, error) {
	p, err := r.Start(program, args...)
	if err == nil {
		err = p.Await(ready)
	}
	return p, err
}

// Client returns a client that acts as the administrator of the rig's running controller.
func (r *Rig) Client() (api.Client, error) {
	c, err := r.Home.Controller()
	return api.NewClient(c.Login), err
}

// Processes lists all that the rig has started.
func (r *Rig) Processes() []*Process { return r.processes }

// Close kills every process that the rig has started.
func (r *Rig) Close() {
	for _, p := range r.processes {
		p.Stop(os.Kill)
	}
}

// Until polls a condition, and reports whether it came true in the time.
func Until(limit time.Duration, met func() bool) bool {
	const pollPeriod = 20 * time.Millisecond
	end := time.Now().Add(limit)
	for !met() {
		if time.Now().After(end) {
			return false
		}
		time.Sleep(pollPeriod)
	}
	return true
}
