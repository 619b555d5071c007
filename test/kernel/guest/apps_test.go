//go:build guest

package guest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/metric"
	"gonum.org/v1/gonum/stat"
)

// startAgentApart starts n1 in a network namespace of its own, or its traffic would never leave the machine's IP stack.
func startAgentApart(t *testing.T, credential string) *process {
	holder := start(t, "unshare", "-n", "-m", "sh", "-c", "mount -t sysfs sys /sys; echo ready; exec sleep 3600")
	holder.await(t, "ready")
	enter := fmt.Sprint("nsenter -n -m -t ", holder.Process.Pid, " ")
	sh(t, fmt.Sprintf(`
		ip link add type veth
		ip link set veth1 netns %[1]d
		iw phy phy1 set netns %[1]d
		ip addr add 192.168.9.1/24 dev veth0
		ip link set veth0 up`, holder.Process.Pid))
	t.Cleanup(func() { sh(t, enter+"iw phy phy1 set netns 1; ip link del veth0") })
	sh(t, enter+"sh -ec 'ip addr add 192.168.9.2/24 dev veth1; ip link set veth1 up'")
	return start(t, "sh", "-c", "exec "+enter+"airloop-agent --allow-app iperf,ping --credential "+credential)
}

// startNodesApart starts a controller, n0 beside it, and n1 apart. Both may run iperf.
func startNodesApart(t *testing.T) (controller *process, agents []*process) {
	t.Setenv("AIRLOOP_HOME", t.TempDir())
	controller = start(t, "airloop", "controller", "--http", "0", "--mqtt", "0.0.0.0:8883", "--host", "192.168.9.1")
	controller.await(t, "State:")
	dir := t.TempDir()
	sh(t, "airloop enroll n1 --out "+dir)
	return controller, []*process{
		startAgent(t, 0, "--radio", "wlan0", "--allow-app", "iperf").await(t, "online"),
		startAgentApart(t, dir+"/n1.json").await(t, "online"),
	}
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
