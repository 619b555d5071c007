//go:build guest

package guest

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/airloop/airloop/internal/experiment/metric"
)

// These tests start no medium. hwsim then loses nothing, and a frame arrives 50 dB below its sender's power.

const (
	// passphrase is as a file gives it.
	passphrase = `'it''s a "secret" #1'`
	// passphrasePattern finds it under any quoting. The brackets keep a search from finding its own command line.
	passphrasePattern = `[s]ecret.\{1,3\}#1`
)

func hasNoDaemons(t *testing.T) {
	t.Helper()
	eventually(t, "the daemons end", func() bool { return sh(t, "pidof hostapd wpa_supplicant || true") == "" })
}

// keepsTheSecret looks in what the processes have printed, and in the folders where anything is saved.
func keepsTheSecret(t *testing.T, r run, processes ...*process) {
	t.Helper()
	places := []string{r.folder, r.log, os.Getenv("AIRLOOP_HOME"), "/var/lib/airloop-agent", "/proc/[0-9]*/cmdline"}
	for _, p := range processes {
		places = append(places, p.log)
	}
	if found := sh(t, "grep -rls '"+passphrasePattern+"' "+strings.Join(places, " ")+" || true"); found != "" {
		t.Errorf("the passphrase is in %s", found)
	}
}

// stationSignal is how strongly n0 hears its access point, or 0.
func stationSignal(t *testing.T) int {
	match := regexp.MustCompile(`signal:\s+(-\d+)`).FindStringSubmatch(sh(t, "iw dev airloop0 station dump"))
	if match == nil {
		return 0
	}
	signal, err := strconv.Atoi(match[1])
	check(t, err)
	return signal
}

func TestStationsTalkThroughAnAccessPoint(t *testing.T) {
	controller, agents := startNodesApart(t)
	agents = append(agents, startAgent(t, 2, "--radio", "wlan2").await(t, "online"))
	// The access point shares an IP stack with n0, and must not answer in its place.
	sh(t, "echo 1 >/proc/sys/net/ipv4/conf/all/arp_ignore")
	t.Cleanup(func() { sh(t, "echo 0 >/proc/sys/net/ipv4/conf/all/arp_ignore") })

	for name, security := range map[string]string{"open": "", "WPA2": ", passphrase: " + passphrase} {
		t.Run(name, func(t *testing.T) {
			r := startRun(t, fmt.Sprintf(`
duration: 6s
measure_from: 1s
nodes: {n0: {address: 10.0.0.1/24}, n1: {address: 10.0.0.2/24}, n2: {mode: ap}}
radio: {mode: station, ssid: 'a "lab" #=', channel: 1, standard: n, rate: auto, power: 18dBm%s}
flows: {f: {transport: unicast, source: n0, receivers: n1, rate: 20pps}}
apps:
  server: {node: n0, command: [iperf, -s, -u, -i, 1]}
  client: {node: n1, command: [iperf, -c, "{address:n0}", -u, -b, 500K, -t, 30], start: 1s}
`, security)).underWay(t)
			shows(t, "iw dev airloop2 station dump", `(?s)rx bitrate:[^\n]* MCS.*rx bitrate:[^\n]* MCS`)
			beacon := sh(t, "iw dev airloop0 scan dump")
			if isEncrypted := strings.Contains(beacon, "Pairwise ciphers: CCMP"); isEncrypted != (security != "") {
				t.Errorf("the access point announces\n%s", beacon)
			}
			before := stationSignal(t)
			shows(t, "airloop power n2 8dBm", `n2 +8 dBm +8 dBm`)
			eventually(t, "the access point 10 dB weaker", func() bool { return stationSignal(t) == before-10 })
			keepsTheSecret(t, r)

			s := r.summary(t)
			if packets := *s.Flows["f"].Receivers["n1"].Packets; packets < 18 || packets > 22 {
				t.Errorf("the flow delivers %.1f packets a second", packets)
			}
			rates := r.values(metric.AppThroughput.Name, "n0", "n1")
			if len(rates) < 3 || rates[2] < 450e3 || rates[2] > 560e3 {
				t.Errorf("iperf gives %v, and said %s", rates, sh(t, "cat "+r.folder+"/apps/*/*"))
			}
			for _, m := range []metric.Metric{metric.StationSignal, metric.StationRate, metric.StationRetries, metric.StationConnected} {
				if r.values(m.Name, "n2", "n1") == nil || r.values(m.Name, "n0", "n2") == nil {
					t.Errorf("there is no %s", m.Name)
				}
			}
			// Only iperf sends from n1: 500 kbit/s in datagrams of 1,470 bytes.
			if frames := r.values(metric.StationFrames.Name, "n1", "n2"); !slices.ContainsFunc(frames, func(pps float64) bool { return pps > 35 && pps < 55 }) {
				t.Errorf("the station table counts %v frames a second", frames)
			}
			if airtime := r.values(metric.StationAirtime.Name, "n1", "n2"); airtime != nil {
				t.Errorf("hwsim keeps no airtime, and yet there is %v", airtime)
			}
			hasNoDaemons(t)
			keepsTheSecret(t, r, append(agents, controller)...)
		})
	}
}

func TestFixedRatesReachTheStationTable(t *testing.T) {
	startController(t)
	startAgents(t, 2)
	// hwsim tells rate control nothing of aggregated frames, so that stays at 20 MHz, where it starts.
	// The bit rates are those of IEEE 802.11-2020 at that width, with the long guard interval.
	for _, c := range []struct {
		keys    string
		channel string // as iw shows it
		rate    float64
	}{
		{keys: "channel: 6, rate: 36Mbps, rts: true", channel: `width: 20 MHz \(no HT\)`, rate: 36e6},
		{keys: "channel: 40, standard: n, width: 40MHz, streams: 2, rate: mcs3", channel: "40 MHz, center1: 5190", rate: 52e6},
		{keys: "channel: 44, standard: ac, width: 80MHz, rate: mcs8", channel: "80 MHz, center1: 5210", rate: 78e6},
	} {
		r := startRun(t, `
duration: 2s
measure_from: 1s
nodes: {n0: {}, n1: {mode: ap}}
radio: {mode: station, ssid: lab, country: US, `+c.keys+`}
flows:
  up: {transport: unicast, source: n0, receivers: n1, rate: 20pps, packet_size: 200B}
  down: {transport: unicast, source: n1, receivers: n0, rate: 20pps, packet_size: 200B}
`).underWay(t)
		shows(t, "iw dev airloop0 info", c.channel)
		s := r.summary(t)
		up := r.values(metric.StationRate.Name, "n0", "n1")
		down := r.values(metric.StationRate.Name, "n1", "n0")
		if !slices.Contains(up, c.rate) || !slices.Contains(down, c.rate) || len(s.Warnings) > 0 {
			t.Errorf("with %s, the rates are %v and %v, and the run warns %q", c.keys, up, down, s.Warnings)
		}
		awaitRestored(t)
	}
}

func TestASaturatedStationKeepsSending(t *testing.T) {
	startController(t)
	startAgents(t, 2)
	s := startRun(t, `
duration: 1s
measure_from: 0s
nodes: {n0: {}, n1: {mode: ap}}
radio: {mode: station, ssid: lab, standard: n, rate: auto}
flows: {f: {transport: unicast, source: n0, receivers: n1}}
`).summary(t)
	// hwsim takes no airtime, so it is the agent that keeps to the top rate: 65 Mb/s, or about 7700 packets a second.
	if packets := *s.Flows["f"].Receivers["n1"].Packets; packets < 2000 || packets > 8200 {
		t.Errorf("it delivers %.0f packets a second", packets)
	}
	awaitRestored(t)
}

func TestStationsThatCannotJoinAreNamed(t *testing.T) {
	controller := startController(t)
	agents := startAgents(t, 4)
	r := startRun(t, `
duration: 5s
nodes:
  n0: {mode: ap, channel: 1, passphrase: `+passphrase+`}
  n1: {channel: 1, passphrase: another one}
  n2: {channel: 1}
  n3: {channel: 11, passphrase: `+passphrase+`}
radio: {mode: station, ssid: lab}
flows: {f: {transport: unicast, source: n1, receivers: n0, rate: 1pps}}
`)
	r.failsWith(t, "wrong passphrase")
	r.failsWith(t, `the access point "lab" needs a passphrase`)
	r.failsWith(t, `no access point called "lab" is heard on channel 11`)
	hasNoDaemons(t)
	awaitRestored(t)
	keepsTheSecret(t, r, append(agents, controller)...)
}

func TestAStationJoinsAgainAndNothingOutlivesAKilledAgent(t *testing.T) {
	const limits = "(iw phy phy0 info; iw phy phy1 info) | grep -E 'RTS threshold|Retry'"
	before := sh(t, limits)
	startController(t)
	agents := startAgents(t, 2)
	r := startRun(t, `
duration: 1h
nodes: {n0: {}, n1: {mode: ap}}
radio: {mode: station, ssid: lab, channel: 1, passphrase: `+passphrase+`, rate: 54Mbps, rts: true, retries: 2, power: 3dBm}
flows: {f: {transport: unicast, source: n0, receivers: n1, rate: 20pps, packet_size: 200B}}
`).underWay(t)
	if sh(t, limits) == before {
		t.Error("the RTS and retry limits are as they were")
	}
	sh(t, "ip link set airloop1 down")
	shows(t, "iw dev airloop0 link", "Not connected")
	sh(t, "ip link set airloop1 up")
	shows(t, "iw dev airloop1 station dump", `(?s)rx bitrate:\s+54.0.*authorized:\s+yes`)
	t.Log(sh(t, "airloop set n0 rate=24Mbps rts=500B retries=5"))
	shows(t, "iw dev airloop1 station dump", `rx bitrate:\s+24.0`)
	shows(t, "iw phy phy0 info", "RTS threshold: 500")

	// The search that finds the passphrase nowhere else does find it in the file.
	sh(t, "grep -q '"+passphrasePattern+"' "+filepath.Dir(r.folder)+"/e.yaml")
	keepsTheSecret(t, r, agents...)

	for _, agent := range agents {
		agent.stop(syscall.SIGKILL)
	}
	hasNoDaemons(t)
	shows(t, "airloop-agent restore", "Restored phy0\nRestored phy1")
	r.stop(syscall.SIGTERM)
	if after := sh(t, limits); after != before {
		t.Errorf("the limits were\n%sand are left as\n%s", before, after)
	}
	if left := sh(t, "ls /var/lib/airloop-agent | grep -v lock || true"); left != "" {
		t.Errorf("the agents have left %s", left)
	}
}
