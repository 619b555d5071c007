//go:build services

package faults

import (
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/testbed/rig"
)

func restart(part string, after time.Duration) func(*bed) {
	return func(b *bed) {
		b.begin()
		b.kill(part)
		time.Sleep(after)
		b.start(part)
		b.recovers()
	}
}

func restartController(embedded bool) func(*bed) {
	return func(b *bed) {
		b.embedded = embedded
		b.begin()
		b.kill("controller")
		b.start("controller")
		b.fails("the controller died in mid-run")
	}
}

// A step of the time of day needs a kernel of its own: see test/kernel.
var faults = map[string]func(*bed){
	"the broker restarts":                         restart("broker", time.Second),
	"the broker is away until the agents give up": restart("broker", 7*time.Second),
	"a source restarts":                           restart("x", time.Second),
	"a receiver restarts":                         restart("y", 3*time.Second),
	"the radios restart":                          restart("radios", time.Second),
	"the controller restarts":                     restartController(false),
	"the controller restarts with its own broker": restartController(true),
	"an agent stays away": func(b *bed) {
		b.begin()
		b.kill("x")
		b.fails("nothing heard from x")
	},
	"agents are cut off for 10 s": func(b *bed) {
		b.begin()
		b.cable.cut.Store(true)
		time.Sleep(10 * time.Second)
		b.cable.cut.Store(false)
		b.recovers()
	},
	"two agents have one name": func(b *bed) {
		b.begin()
		b.start("x again")
		b.fails("two agents are called x")
	},
	"a node's monotonic clock leaps": func(b *bed) {
		b.begin()
		b.processes["y"].Process.Signal(syscall.SIGSTOP)
		time.Sleep(3 * time.Second)
		b.processes["y"].Process.Signal(syscall.SIGCONT)
		b.recovers()
	},
	"the controller's disk fills": func(b *bed) {
		disk := b.smallDisk()
		b.Home = home.Home(filepath.Join(disk, "home"))
		b.begin()
		fill(disk)
		b.failsForWantOfSpace()
	},
	"the disk of a run on a laptop fills": func(b *bed) {
		disk := b.smallDisk()
		out := filepath.Join(disk, "out")
		run := must(b.Serve("worst receiver", "airloop", "run", "diamond", "--set", "duration=1h", "--out", out))
		filler := fill(disk)
		rig.Until(patience, run.Ended)
		s, err := results.ReadSummary(out)
		b.check(err)
		if run.ProcessState.ExitCode() != 1 || !strings.Contains(run.Printed(), "no space left") {
			b.Errorf("the command ended with %v, and did not blame the disk", run.ProcessState)
		}
		if s.Status != results.Failed || !strings.Contains(s.Error, "no space left") {
			b.Errorf("the run is %s: %s", s.Status, s.Error)
		}
		b.check(os.Remove(filler))
		b.opens(out)
	},
}

// smallDisk is mounted in a namespace that ends with the test, and reached through the process that holds that.
func (b *bed) smallDisk() string {
	folder := b.TempDir()
	const script = `mount -t tmpfs -o size=1m tmpfs "$0" && echo mounted && exec sleep 600`
	holder, err := b.Serve("mounted", "unshare", "--map-root-user", "--mount", "sh", "-c", script, folder)
	b.check(err)
	return filepath.Join("/proc", strconv.Itoa(holder.Process.Pid), "root", folder)
}

func fill(disk string) (filler string) {
	filler = filepath.Join(disk, "filler")
	os.WriteFile(filler, make([]byte, 2<<20), 0o666) // it fails, as meant
	return filler
}

func TestServicesFaults(t *testing.T) {
	t.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin")
	bin := t.TempDir()
	if err := rig.Build(bin); err != nil {
		t.Fatal(err)
	}
	// They mostly wait, so more go at once than t.Parallel would allow.
	var all sync.WaitGroup
	maps.Copy(faults, serviceFaults)
	for name, fault := range faults {
		time.Sleep(200 * time.Millisecond)
		all.Go(func() {
			t.Run(name, func(t *testing.T) {
				b := &bed{
					T:         t,
					Rig:       rig.New(bin, t.TempDir()),
					http:      freeAddress(),
					mqtt:      freeAddress(),
					processes: map[string]*rig.Process{},
				}
				b.cable = newCable(b.mqtt)
				defer b.cable.Close()
				defer b.Close()
				defer b.logOutputIfFailed()
				fault(b)
			})
		})
	}
	all.Wait()
}

func (b *bed) logOutputIfFailed() {
	if !b.Failed() {
		return
	}
	for _, p := range b.Processes() {
		b.Logf("%v printed:\n%s", p.Args, p.Printed())
	}
}
