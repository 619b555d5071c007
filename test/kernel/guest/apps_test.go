//go:build guest

package guest

import (
	_ "embed"
	"fmt"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/metric"
	"gonum.org/v1/gonum/stat"
)

// startAgentApart starts a node in a network namespace of its own, or its traffic would never leave the machine's IP stack.
// All reach the controller at the address that it has for node 1.
func startAgentApart(t *testing.T, node int) *process {
	holder := start(t, "unshare", "-n", "-m", "sh", "-c", "mount -t sysfs sys /sys; echo ready; exec sleep 3600")
	holder.await(t, "ready")
	enter := fmt.Sprint("nsenter -n -m -t ", holder.Process.Pid, " ")
	folder := t.TempDir()
	fill := strings.NewReplacer("NODE", fmt.Sprint(node), "NET", fmt.Sprint("192.168.", 8+node), "PID", fmt.Sprint(holder.Process.Pid)).Replace
	sh(t, fill(`
		ip link add type veth
		ip link set veth0 name toNODE
		ip link set veth1 netns PID
		iw phy phyNODE set netns PID
		ip addr add NET.1/24 dev toNODE
		ip link set toNODE up
		airloop enroll nNODE --out `)+folder)
	t.Cleanup(func() { sh(t, enter+fill("iw phy phyNODE set netns 1; ip link del toNODE")) })
	sh(t, enter+fill("sh -ec 'ip addr add NET.2/24 dev veth1; ip link set veth1 up; ip route add 192.168.9.1/32 via NET.1'"))
	agent := start(t, "sh", "-c", "exec "+enter+"airloop-agent --allow-app iperf,ping --credential "+folder+fill("/nNODE.json"))
	return agent.await(t, "online")
}

// startNodesApart starts a controller, n0 beside it, and n1 apart. Both may run iperf.
func startNodesApart(t *testing.T) (controller *process, agents []*process) {
	t.Setenv("AIRLOOP_HOME", t.TempDir())
	controller = start(t, "airloop", "controller", "--http", "0", "--mqtt", "0.0.0.0:8883", "--host", "192.168.9.1")
	controller.await(t, "State:")
	return controller, []*process{
		startAgent(t, 0, "--radio", "wlan0", "--allow-app", "iperf").await(t, "online"),
		startAgentApart(t, 1),
	}
}

// sameAsEmulated is also run on the emulator, by the service tests.
//
//go:embed testdata/tcp-and-ping.yaml
var sameAsEmulated string

func TestTheEmulatorsFileRunsUnchanged(t *testing.T) {
	startNodesApart(t)
	startAgentApart(t, 2)
	r := startRun(t, sameAsEmulated)
	s := r.summary(t)
	for _, node := range []string{"n1", "n2"} {
		if rates := r.values(metric.AppThroughput.Name, "n0", node); len(rates) < 2 || rates[1] < 300e3 || rates[1] > 700e3 {
			t.Errorf("iperf from %s gives %v, and said %s", node, rates, sh(t, "cat "+r.folder+"/apps/*/*"))
		}
	}
	if ping := s.Apps["ping"]["n2"]; ping.RoundTrip == nil || ping.Loss == nil || *ping.Loss > 0 {
		t.Errorf("ping said %s", sh(t, "cat "+r.folder+"/apps/ping/*"))
	}
	if len(s.Warnings) > 0 {
		t.Errorf("the run warns %q", s.Warnings)
	}
	r.exportCapture(t, "n0", map[string]string{
		"tcp.len > 0 && ip.src == 10.0.0.2 && wlan.fc.ds == 1 && radiotap.dbm_antsignal": "some",
		"icmp.type == 8 && ip.src == 10.0.0.3 && wlan.fc.ds == 2":                        "4",
	})
}

func TestIperfOverTheAir(t *testing.T) {
	startNodesApart(t)
	startMedium(t, pathLosses{{0, 1}: 88})
	for _, mode := range []string{"adhoc", "mesh"} {
		// The link needs about 10 dBm, so ping is answered until n0's power is taken away.
		r := startRun(t, strings.ReplaceAll(`
duration: 12s
nodes: [n0, n1]
radio: {mode: MODE, address: "10.0.0.{index}/24", channel: 1, power: 18dBm}
apps:
  server: {node: n0, command: [iperf, -s, -u, -i, 1]}
  client: {node: n1, command: [iperf, -c, "{address:n0}", -u, -b, 200K, -t, 30], start: 4s}
  ping: {node: n1, command: [ping, -I, "{interface}", "{address:n0}"], start: 4s}
events: [{at: 9s, node: n0, power: 0dBm}]
`, "MODE", mode))
		s := r.summary(t)
		rates := r.values(metric.AppThroughput.Name, "n0", "n1")
		ping := s.Apps["ping"]["n1"]
		t.Logf("%s: iperf gives %v", mode, rates)
		if len(rates) < 4 || stat.Mean(rates[1:4], nil) < 170e3 || stat.Mean(rates[1:4], nil) > 230e3 {
			t.Errorf("the server said %s", sh(t, "cat "+r.folder+"/apps/*/*"))
		}
		if ping.RoundTrip == nil || ping.Loss == nil || *ping.Loss < 0.2 || *ping.Loss > 0.7 {
			t.Errorf("ping said %s", sh(t, "cat "+r.folder+"/apps/ping/*"))
		}
	}
	if left := sh(t, "iw dev | grep airloop || true; pidof iperf ping || true"); left != "" {
		t.Errorf("left behind: %s", left)
	}
}
