//go:build services

package faults

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/testbed/rig"
)

// serviceFaults are those of the machines and the people around a controller.
var serviceFaults = map[string]func(*bed){
	"the terminals of nohup hang up":        nohupHangsUp,
	"a client's terminal hangs up":          clientHangsUp,
	"a client is cut off for 20 s":          clientIsCutOff,
	"a client is cut off for good":          clientIsLost,
	"the broker's disk is full for a while": brokersDiskFills,
	"an app would fill the disk":            appFillsTheDisk,
	"a node stops while Mosquitto is down":  nodeStopsUnseen,
	"an agent is killed in mid-download":    downloadIsKilled,
	"the emulated radios fall behind":       radiosFallBehind,
}

// command runs one to its end, and returns what it printed.
func (b *bed) command(args ...string) string {
	p := must(b.Start("airloop", args...))
	rig.Until(patience, p.Ended)
	return p.Printed()
}

func (b *bed) says(printed string, phrases ...string) {
	b.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(printed, phrase) {
			b.Errorf("it does not say %q:\n%s", phrase, printed)
		}
	}
}

func (b *bed) isOnline(node string) bool {
	inventory, _ := must(b.Client()).Nodes(b.Context(), "")
	return inventory.Nodes[node].Online
}

func (b *bed) onlyRun() api.Run {
	return must(api.Get[api.Runs](b.Context(), must(b.Client()), "/runs")).Runs[0]
}

func nohupHangsUp(b *bed) {
	controller := must(b.Serve("State:", "nohup", b.Bin+"/airloop", "controller", "--http", b.http, "--mqtt", b.mqtt))
	agent := must(b.Serve("online", "nohup", b.Bin+"/airloop-agent", "--name", "x", "--radio", "none", "--state-dir", "x"))
	controller.Process.Signal(syscall.SIGHUP)
	agent.Process.Signal(syscall.SIGHUP)
	if rig.Until(2*time.Second, func() bool { return controller.Ended() || agent.Ended() }) || !b.isOnline("x") {
		b.Error("a hang-up ended a process that was started with nohup")
	}
}

func clientHangsUp(b *bed) {
	b.begin()
	client := b.processes["run"]
	// The kernel sends one, and the shell another.
	client.Process.Signal(syscall.SIGHUP)
	client.Stop(syscall.SIGHUP)
	run := b.onlyRun()
	if !b.delivers(recovery) || !run.Active() {
		b.Errorf("the run is %s", run.State)
	}
	b.says(client.Printed(), "calls this run "+run.ID, "airloop follow "+run.ID)
	b.says(b.command("stop", run.ID), "interrupted")
	b.says(b.command("fetch", run.ID, "--out", "out"), "Results: out")
}

// beginThroughCable starts a short run from a client whose way to the controller can be cut.
func (b *bed) beginThroughCable(cut func(*cable)) *rig.Process {
	b.embedded = true
	b.write("radios.yaml", radios)
	b.start("controller")
	b.start("radios")
	line := newCable(b.http)
	b.Cleanup(func() { line.Close() })
	client := must(b.Start("env", "AIRLOOP_TOKEN="+must(b.Home.Controller()).Token, b.Bin+"/airloop", "run", "radios.yaml",
		"--set", "duration=4s", "--set", "flows.air.rate=50pps", "--controller", "http://"+line.address, "--out", "out"))
	b.check(client.Await("worst receiver"))
	cut(line)
	return client
}

func clientIsCutOff(b *bed) {
	client := b.beginThroughCable(func(line *cable) {
		line.cut.Store(true)
		time.Sleep(20 * time.Second)
		line.cut.Store(false)
	})
	rig.Until(patience, client.Ended)
	if s := must(results.ReadSummary(filepath.Join(b.Dir, "out"))); s.Status != results.Completed {
		b.Errorf("the client saved the run as %s: %s", s.Status, s.Error)
	}
	b.says(client.Printed(), "trying again", "answers again")
}

func clientIsLost(b *bed) {
	client := b.beginThroughCable(func(line *cable) { line.cut.Store(true) })
	rig.Until(2*patience, client.Ended)
	run := b.onlyRun()
	s := must(results.ReadSummary(filepath.Join(b.Dir, "out")))
	if run.State != api.State(results.Completed) || s.Status != results.Interrupted {
		b.Errorf("the run is %s, and the client saved it as %s", run.State, s.Status)
	}
	b.says(s.Error, "lost contact", "airloop follow "+run.ID, "airloop fetch")
	b.says(client.Printed(), "airloop follow "+run.ID)
}

func brokersDiskFills(b *bed) {
	disk := b.smallDisk()
	b.embedded = true
	controller := must(b.Serve("State:", "env", "TMPDIR="+disk, b.Bin+"/airloop", "controller", "--http", b.http, "--mqtt", b.mqtt))
	filler := fill(disk)
	// Each agent makes the broker write, and the room left in its last block soon runs out.
	b.write("many.yaml", "{duration: 1s, nodes: 'n[1-60]', flows: {f: {transport: broadcast, source: n1, receivers: n2}}}")
	must(b.Start("airloop", "emulate", "many.yaml"))
	b.check(controller.Await("the broker is broken"))
	b.says(b.command("status"), "Broker:     broken", "no space left")

	b.check(os.Remove(filler))
	b.check(controller.Await("restarted the broker"))
	b.start("x")
	if !rig.Until(patience, func() bool { return b.isOnline("x") }) {
		b.Error("no node comes online after the restart")
	}
	b.says(b.command("status"), "working; restarted 1 time")
}

func appFillsTheDisk(b *bed) {
	b.Home = home.Home(filepath.Join(b.smallDisk(), "home"))
	b.write("radios.yaml", "{duration: 1s, nodes: [a, b, c], flows: {air: {transport: broadcast, source: a, receivers: b}}}")
	b.write("quiet.yaml", "{duration: 5s, nodes: [a, b], flows: {air: {transport: broadcast, source: a, receivers: b, rate: 9pps}}}")
	b.write("loud.yaml", "{duration: 2s, nodes: [c], apps: {talk: {node: c, command: [seq, '2000000']}}}")
	must(b.Serve("State:", "airloop", "controller", "--http", b.http, "--mqtt", b.mqtt, "--disk-reserve", "200kB"))
	must(b.Serve("Emulating", "airloop", "emulate", "radios.yaml", "--allow-app", "seq"))
	quiet := must(b.Start("airloop", "run", "quiet.yaml", "--controller", "local"))
	b.says(b.command("run", "loud.yaml", "--controller", "local"), "was not kept, since the controller's disk is nearly full")
	if !rig.Until(patience, quiet.Ended) || quiet.ProcessState.ExitCode() != 0 {
		b.Errorf("the other run ended with %v", quiet.ProcessState)
	}
	b.says(b.command("runs"), " kB")
	b.says(b.command("remove", "--older-than", "1s"), "2 runs would free", "--yes")
	b.says(b.command("remove", "--older-than", "1s", "--yes"), "2 runs freed")
	b.says(b.command("runs"), "No runs yet")
}

func nodeStopsUnseen(b *bed) {
	b.write("e.yaml", `
duration: 1s
nodes: {a: {}, b: {}, x: {optional: true}}
wires: [{between: [a, x], capacity: 1Mbps}]
links: [{from: a, to: b}]
flows: {air: {transport: multirate, source: a, receivers: b, rate: 50pps}}`)
	b.write("radios.yaml", radios)
	for _, part := range []string{"broker", "controller", "radios", "x"} {
		b.start(part)
	}
	// Its first answer puts the next question off, so the run has to ask for itself.
	time.Sleep(3 * time.Second)
	b.kill("broker")
	b.kill("x")
	b.start("broker")
	time.Sleep(2 * time.Second)
	b.says(b.command("run", "e.yaml", "--controller", "local", "--set", "wires="), "goes on without an optional node: x did not come online", "Report:")
	if !rig.Until(patience, func() bool { return !b.isOnline("x") }) || !b.isOnline("a") {
		b.Errorf("x is online: %v, and a: %v", b.isOnline("x"), b.isOnline("a"))
	}
	b.start("x")
	if !rig.Until(recovery, func() bool { return b.isOnline("x") }) {
		b.Error("a node that is back stays offline")
	}
}

func downloadIsKilled(b *bed) {
	b.embedded = true
	files := b.TempDir()
	b.check(os.WriteFile(filepath.Join(files, "big"), make([]byte, 20<<20), 0o666))
	b.write("e.yaml", `
duration: 1min
nodes: [x, y]
wires: [{between: [x, y], capacity: 1Mbps}]
flows: {copy: {transport: chunked, source: x, receivers: y, file: big, save_as: in/copy}}`)
	b.start("controller")
	agent := func(name string) *rig.Process {
		return must(b.Serve("online", "airloop-agent", "--name", name, "--radio", "none", "--state-dir", name,
			"--wire-address", "127.0.0.1", "--allow-files", files))
	}
	partBytes := func() int64 {
		for _, part := range must(filepath.Glob(filepath.Join(files, "in", "*.part"))) {
			if info, err := os.Stat(part); err == nil {
				return info.Size()
			}
		}
		return -1
	}
	agent("x")
	receiver := agent("y")
	run := must(b.Start("airloop", "run", "e.yaml", "--controller", "local"))
	if !rig.Until(patience, func() bool { return partBytes() > 0 }) {
		b.Fatal("the download never began")
	}
	agent("z")
	if rig.Until(time.Second, func() bool { return partBytes() < 0 }) {
		b.Fatal("another agent removed a download that is going on")
	}
	receiver.Stop(os.Kill)
	run.Stop(os.Interrupt)
	b.check(agent("y").Await("removed an unfinished download"))
	if partBytes() >= 0 {
		b.Error("the part is still there")
	}
}

func radiosFallBehind(b *bed) {
	b.begin()
	emulator := b.processes["radios"]
	emulator.Process.Signal(syscall.SIGSTOP)
	time.Sleep(1500 * time.Millisecond)
	emulator.Process.Signal(syscall.SIGCONT)
	b.check(emulator.Await("fell behind the emulated radios"))
}
