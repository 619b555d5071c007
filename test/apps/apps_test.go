//go:build services

package apps

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/capture/tshark"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/testbed/rig"
)

// They mostly wait, so more go at once than t.Parallel would allow.
func TestServicesApps(t *testing.T) {
	tests := map[string]func(user){
		"the kernel's file runs unchanged":   sameFileAsOnRealRadios,
		"a mesh forwards":                    meshForwards,
		"a routing daemon finds routes":      daemonRoutes,
		"power and movement are felt":        powerAndMovement,
		"exec enters a node":                 execEnters,
		"nothing outlives SIGKILL":           nothingIsLeft,
		"namespaces are forbidden":           forbidden,
		"an app without a mode has no card":  noMode,
		"a policy sees an app's link":        policySeesAppsLink,
		"a flow's datagrams are in its node": datagramsInNodes,
	}
	// Run may be called from several goroutines, if all return before this test does.
	var running sync.WaitGroup
	for name, test := range tests {
		time.Sleep(300 * time.Millisecond)
		running.Go(func() { t.Run(name, func(t *testing.T) { test(newUser(t)) }) })
	}
	running.Wait()
}

func sameFileAsOnRealRadios(u user) {
	file, err := os.ReadFile("../kernel/guest/testdata/tcp-and-ping.yaml")
	if err != nil {
		u.Fatal(err)
	}
	s := u.run(string(file), "--allow-app", "iperf,ping")
	u.within("the server's throughput", s.Apps["server"]["n0"].Throughput, 0.8e6, 1.2e6)
	u.within("ping's loss", s.Apps["ping"]["n2"].Loss, 0, 0)
	capture := filepath.Join(u.Dir, "out", results.CaptureFile("n0"))
	if damaged := tshark.Count(u.T, capture, tshark.Damaged); damaged > 0 {
		u.Errorf("%d frames are damaged", damaged)
	}
	if relayed := tshark.Count(u.T, capture, "icmp.type == 8 && ip.src == 10.0.0.3 && wlan.fc.ds == 2 && wlan.fc.retry == 0"); relayed != 4 {
		u.Errorf("the access point passed on %d pings", relayed)
	}
}

// In row, each node reaches only its neighbours.
const row = `
nodes: [a, b, c]
layout: {line: 70m}
capture: b
`

func meshForwards(u user) {
	u.write("index.html", "over two hops")
	u.run(row+`
duration: 4s
radio: {mode: mesh, address: "10.0.0.{index}/24"}
apps:
  web: {node: c, command: [busybox, httpd, -f]}
  dump: {node: c, command: [tcpdump, -l, -n, -i, "{interface}", tcp]}
  get: {node: a, start: 2s, command: [curl, -sS, "http://{address:c}/"]}
`, "--allow-app", "busybox,tcpdump,curl")
	u.says(u.read("out/apps/get/a.stdout"), "over two hops")
	u.says(u.read("out/apps/dump/c.stdout"), "> 10.0.0.3.80: Flags [S]")
	if tshark.Count(u.T, filepath.Join(u.Dir, "out", results.CaptureFile("b")), "tcp.flags.syn == 1 && wlan.fixed.mesh_ttl == 30") == 0 {
		u.Error("the capture lacks the forwarded request")
	}
}

func daemonRoutes(u user) {
	u.run(row+`
duration: 30s
measure_from: 0s
radio: {mode: adhoc, address: "10.0.{index}.1/30"}
apps:
  babel: {nodes: all, command: [babeld, -w, -h, "0.3", -S, /run/babel-state, "{interface}"]}
  ping: {node: a, command: [sh, -c, "until ping -c 1 -W 1 {address:c}; do sleep 0.3; done"]}
events: [{when: {metric: app_rtt_s, above: 0s}, end: true}]
`, "--allow-app", "babeld,sh")
	u.says(u.read("out/apps/ping/a.stdout"), "from 10.0.3.1: icmp_seq=1 ttl=63")
}

func powerAndMovement(u user) {
	u.run(`
duration: 8s
nodes: {a: {at: [0, 0]}, b: {at: [40, 0]}}
radio: {mode: adhoc, address: "10.0.0.{index}/24", rate: 6Mbps}
apps: {ping: {node: a, command: [ping, -i, "0.2", "{address:b}"]}}
events:
  - {at: 2s, node: a, power: 0dBm}
  - {at: 4s, node: b, move: [2, 0], speed: 20m/s}
`, "--allow-app", "ping")
	var replies [8]int // in each second
	results.ReadMetrics(filepath.Join(u.Dir, "out"), func(row results.Row) {
		if row.Metric == metric.AppRoundTrip.Name {
			replies[min(int(row.Time.Seconds()), 7)]++
		}
	})
	// At 0 dBm the link reaches about 20 m.
	if replies[1] < 4 || replies[3] > 0 || replies[6] < 4 {
		u.Errorf("the replies in each second are %v", replies)
	}
}

const pair = `
duration: 1min
nodes: [%[1]s1, %[1]s2]
radio: {mode: adhoc, address: "10.0.0.{index}/24"}
apps: {ping: {node: %[1]s1, command: [ping, -i, "0.2", 10.0.0.2]}}
`

// startPair returns when the run is under way. Its nodes' names must not be those of another test.
func (u user) startPair(name string, flags ...string) *rig.Process {
	u.write("e.yaml", fmt.Sprintf(pair, name))
	return u.await(u.airloop(append([]string{"run", "e.yaml", "--allow-app", "ping"}, flags...)...), "round trip")
}

func execEnters(u user) {
	outside, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		u.Fatal(err)
	}
	defer outside.Close()
	run := u.startPair("guest")
	u.says(u.ended(u.airloop("exec", "guest2", "--", "ping", "-c", "1", "10.0.0.1"), 0), "1 received")
	u.says(u.ended(u.airloop("exec", "guest2", "--", "sh", "-c", "hostname; ls /sys/class/net; exit 7"), 7), "guest2\n", "\nwlan0\n")
	u.says(u.ended(u.airloop("exec", "guest2", "--", "ip", "route"), 0), "10.0.0.0/24 dev wlan0")
	const couldNotConnect = 7
	u.ended(u.airloop("exec", "guest1", "--", "curl", "-m", "5", outside.Addr().String()), couldNotConnect)
	u.says(u.ended(u.airloop("exec", "guest3", "--", "true"), 2), `unknown node with a mode "guest3"`)
	if os.Geteuid() == 0 {
		another, _ := u.Start("airloop", "exec", "guest1", "--", "true")
		u.ended(another, 2)
	}

	second := u.startPair("guest")
	u.says(u.ended(u.airloop("exec", "guest1", "--", "true"), 2), "several runs", fmt.Sprint("--pid ", second.Process.Pid))
	visitor := u.await(u.airloop("exec", "--pid", fmt.Sprint(run.Process.Pid), "guest1", "--", "sh", "-c", "echo in; sleep 600"), "in")
	run.Stop(os.Interrupt)
	u.says(u.ended(visitor, 1), "run has ended")
}

func nothingIsLeft(u user) {
	temporary := filepath.Join(u.Dir, "tmp")
	u.ended(u.start("mkdir", temporary), 0)
	u.write("e.yaml", fmt.Sprintf(pair, "doomed"))
	run := u.start("env", "TMPDIR="+temporary, filepath.Join(programs, "airloop"), "run", "e.yaml", "--allow-app", "ping")
	u.await(run, "round trip")
	u.ended(u.airloop("exec", "doomed2", "--", "setsid", "-f", "-w", "sh", "-c", "setsid sleep 600 & sleep 0.2"), 0)
	if running := u.inFolder(); !slices.Contains(running, "sleep 600 ") {
		u.Fatalf("the daemon is not among %q", running)
	}
	run.Stop(os.Kill)
	if !rig.Until(5*time.Second, func() bool { return u.inFolder() == nil }) {
		u.Errorf("these are left: %q", u.inFolder())
	}
	files := func() []string {
		names, _ := filepath.Glob(filepath.Join(temporary, "*"))
		return names
	}
	if !rig.Until(5*time.Second, func() bool { return files() == nil }) {
		u.Errorf("these files are left: %q", files())
	}
}

func forbidden(u user) {
	u.write("e.yaml", fmt.Sprintf(pair, "n"))
	// The limit is that of a user namespace of the test's own.
	const policy = `echo 0 >/proc/sys/user/max_user_namespaces && exec "$0" "$@"`
	limited := []string{"unshare", "--map-root-user", "sh", "-c", policy, filepath.Join(programs, "airloop"), "run"}
	refusal := u.ended(u.start(slices.Concat(limited, []string{"e.yaml", "--allow-app", "ping"})...), 2)
	u.says(refusal, "need namespaces", "sysctl user.max_user_namespaces=", "real nodes")
	u.ended(u.start(slices.Concat(limited, []string{"hello-wifi", "--set", "duration=1s", "--set", "measure_from=0s"})...), 0)
}

func noMode(u user) {
	s := u.run(`{duration: 1s, nodes: {a: {interface: lo}}, apps: {say: {node: a, command: [echo, "{interface}"]}}}`, "--allow-app", "echo")
	u.says(u.read("out/apps/say/a.stdout"), "airloop-none")
	u.says(strings.Join(s.Warnings, "\n"), "only if it has a mode")
}

func datagramsInNodes(u user) {
	s := u.run(`
duration: 4s
nodes: {ap: {mode: ap}, a: {mode: station}}
flows: {f: {transport: unicast, source: a, packet_size: 1470B, udp_in: "127.0.0.1:5001", receivers: {ap: {udp_out: "127.0.0.1:5001"}}}}
apps:
  server: {node: ap, command: [iperf, -s, -u, -i, 1]}
  client: {node: a, start: 1s, command: [iperf, -c, 127.0.0.1, -u, -b, 500K, -t, 10]}
`, "--allow-app", "iperf")
	u.within("the server's throughput", s.Apps["server"]["ap"].Throughput, 400e3, 600e3)
}

func TestServicesAppsUnderEmulate(t *testing.T) {
	u := newUser(t)
	u.write("radios.yaml", "{duration: 1s, nodes: [e1, e2], calibrate: true}")
	u.await(u.airloop("controller", "--http", "0", "--mqtt", "0"), "State:")
	emulator := u.await(u.airloop("emulate", "radios.yaml", "--allow-app", "ping"), "Emulating")

	// The run gives the radios their mode, and a short stall shows in its results.
	u.write("e.yaml", fmt.Sprintf(pair, "e"))
	run := u.await(u.airloop("run", "e.yaml", "--controller", "local", "--out", "out", "--set", "duration=4s", "--set", "capture=e2"), "round trip")
	u.says(u.ended(u.airloop("exec", "e2", "--", "ping", "-c", "1", "10.0.0.1"), 0), "1 received")
	freeze(emulator, 300*time.Millisecond)
	u.says(u.ended(run, 0), "behind real time")
	s := u.summary()
	u.within("the time that it was late", &s.Late, 0.1, 1)
	if pings := tshark.Count(t, filepath.Join(u.Dir, "out", results.CaptureFile("e2")), "icmp.type == 8"); pings < 10 {
		t.Errorf("the fetched capture has %d pings", pings)
	}
	u.says(u.ended(u.airloop("exec", "e2", "--", "true"), 2), "no run of yours")
}

func policySeesAppsLink(u user) {
	u.write("policy.sh", "while read -r round; do printf '%s\\n' \"$round\" >>rounds.json; echo '{}'; done")
	u.run(`
duration: 5s
nodes: {a: {at: [0, 0]}, b: {at: [5, 0]}}
radio: {mode: adhoc, address: "10.0.0.{index}/24", rate: 6Mbps}
apps:
  server: {node: b, command: [iperf, -s, -u, -i, 1]}
  client: {node: a, start: 500ms, command: [iperf, -c, "{address:b}", -u, -b, 100pps, -l, 1000, -t, 30]}
allocator: {method: external, command: [sh, policy.sh], interval: 1s}
`, "--allow-app", "iperf")
	rounds := strings.Split(strings.TrimSpace(u.read("rounds.json")), "\n")
	var round struct {
		Links []struct {
			From                               string
			Frames, Delivery, Retries, Airtime *float64
		}
	}
	if err := json.Unmarshal([]byte(rounds[len(rounds)-1]), &round); err != nil {
		u.Fatal(err)
	}
	if len(round.Links) == 0 || round.Links[0].From != "a" {
		u.Fatalf("the links are %+v", round.Links)
	}
	link := round.Links[0]
	u.within("the frames", link.Frames, 80, 120)
	u.within("the delivery", link.Delivery, 0.95, 1)
	u.within("the retries", link.Retries, 0, 0.05)
	// 100 frames a second of 1,064 bytes, at 6 Mb/s.
	u.within("the airtime", link.Airtime, 0.12, 0.17)
}
