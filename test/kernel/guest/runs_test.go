//go:build guest

package guest

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

func TestCodedMulticastOverTwoHops(t *testing.T) {
	startController(t)
	startMedium(t, pathLosses{{0, 1}: 70, {1, 2}: 70, {1, 3}: 70})
	startAgents(t, 4)
	sh(t, "dmesg -c")
	r := startRun(t, `
duration: 12s
measure_from: 4s
nodes: {n0: {power: 0dBm, cw: 63}, n1: {backoff: 2ms}, n2: {power: 31dBm}, n3: {}}
radio: {power: 9dBm, country: GR, channel: 40, rate: 18Mbps}
flows:
  f: {transport: coded, source: n0, receivers: [n2, n3], send_rate: 25pps, generation: 16, packet_size: 1400B}
`).underWay(t)
	shows(t, "iw dev airloop0 info", `(?s)type AP.*channel 40 .*txpower 0.00 dBm`)
	shows(t, "iw dev airloop3 info", `txpower 9.00 dBm`)
	shows(t, "dmesg", `phy0: .*queue=2 txop=0 cw_min=63 `)
	shows(t, "dmesg", `phy1: .*queue=2 txop=0 cw_min=255 `)

	s := r.summary(t)
	for _, node := range []string{"n2", "n3"} {
		got := *s.Flows["f"].Receivers[node].Packets
		direct := r.values(metric.Received.Name, node, "n0")
		if got < 15 || len(direct) > 0 {
			t.Errorf("%s got %.1f packets a second, and %v straight from the source", node, got, direct)
		}
	}
	n0, n1 := s.Nodes["n0"], s.Nodes["n1"]
	if *setting.Power.Pointer(n0.Settings) != 0 ||
		n0.Driver != "mac80211_hwsim" ||
		n0.Kernel == "" ||
		setting.Backoff.Of(n1.Settings) != 2*time.Millisecond ||
		setting.Country.Of(n1.Settings) != "GR" {
		t.Errorf("the summary has %+v and %+v", n0, n1)
	}
	want := "n2: set power 31 dBm: applied 23 dBm: above this radio's 23 dBm limit on channel 40"
	if !slices.Contains(s.Warnings, want) {
		t.Errorf("the warnings are %q", s.Warnings)
	}
}

func TestAgentsMeasureTheirLinksAndSendOnlyWhatIsNeeded(t *testing.T) {
	startController(t)
	// At 20 dBm the first hop carries 12 Mb/s and no more than 18, and the second 54. n3 hears the source alone.
	air := startMedium(t, pathLosses{{0, 1}: 96, {1, 2}: 70, {0, 3}: 70})
	air.countByRate()
	startAgents(t, 4)
	r := startRun(t, `
duration: 14s
measure_from: 6s
nodes: n[0-3]
radio: {power: 20dBm, rate: 54Mbps}
flows:
  f: {transport: coded, source: n0, receivers: n2, send_rate: 25pps, generation: 16}
allocator: {adjust: rate, interval: 500ms}
`).underWay(t)
	air.countByRate()
	s := r.summary(t)

	first := r.values(metric.LinkRate.Name, "n1", "n0")
	second := r.values(metric.LinkRate.Name, "n2", "n1")
	if len(first) == 0 ||
		len(second) == 0 ||
		first[0] > 24e6 ||
		second[0] != 54e6 ||
		r.values(metric.LinkRate.Name, "n2", "n0") != nil {
		t.Errorf("the two hops were measured at %v and %v bits a second", first, second)
	}
	if signal := r.values(metric.Signal.Name, "n1", "n0"); len(signal) == 0 || signal[0] != -76 {
		t.Errorf("the first hop's signal is %v", signal)
	}
	got := *s.Flows["f"].Receivers["n2"].Packets
	needless := r.values(metric.Sent.Name, "n3", "")
	if got < 18 || slices.Max(needless) > 0 {
		t.Errorf("n2 got %.1f packets a second, and the useless relay sent %v", got, needless)
	}
	chosen := setting.Rate.Of(s.Nodes["n0"].Settings)
	broadcasts := air.countByRate()
	t.Logf("the links took %g s, and the source chose %v; the kernel sent %v", s.LinksMeasured, chosen, broadcasts)
	// The few frames at other rates are probes.
	atChosen := broadcasts[broadcastKind{from: 0, rate: chosen}]
	atFastest := broadcasts[broadcastKind{from: 0, rate: 54 * radio.Mbps}]
	if chosen > 18*radio.Mbps || atChosen < 5*atFastest {
		t.Error("the source's frames did not go out at a rate that the first hop carries")
	}
}

func TestTheAllocatorLiftsTheWorstReceiver(t *testing.T) {
	startController(t)
	// At 5 dBm a quarter of the frames cross from the relay to n3.
	startMedium(t, pathLosses{{0, 1}: 83, {1, 2}: 80, {1, 3}: 85.7})
	startAgents(t, 4)
	const experiment = `
nodes: n[0-3]
radio: {power: 5dBm, power_range: [0dBm, 15dBm]}
flows:
  f: {transport: coded, source: n0, receivers: [n2, n3], send_rate: 25pps, generation: 16, packet_size: 200B}
`
	fixed := startRun(t, experiment+"duration: 12s\nmeasure_from: 0s")
	fixed.summary(t)
	// By rank, since so slow a flow decodes only a few generations.
	before := stat.Mean(fixed.values(metric.Innovative.Name, "n3", "n1"), nil)
	s := startRun(t, experiment+"duration: 30s\nmeasure_from: 20s\nallocator: {interval: 1s}").summary(t)
	after := min(*s.Flows["f"].Receivers["n2"].Packets, *s.Flows["f"].Receivers["n3"].Packets)
	t.Logf("the worst receiver went from %.1f to %.1f packets a second", before, after)
	if before < 2 || after < 2*before {
		t.Error("that is less than twice")
	}
}

func TestAttachLeavesAnAdHocNetworkAlone(t *testing.T) {
	t.Cleanup(func() {
		sh(t, `for i in 0 1; do
			ip link set wlan$i down
			iw dev wlan$i set type managed
			iw phy phy$i set txpower auto
		done`)
	})
	sh(t, `for i in 0 1; do
		iw dev wlan$i set type ibss
		ip link set wlan$i up
		iw dev wlan$i ibss join lab 2412 fixed-freq 02:00:00:00:aa:aa
	done; iw phy phy1 set txpower fixed 1100`)
	shows(t, "iw dev wlan0 station dump", "Station")
	shows(t, "iw dev wlan1 station dump", "Station")
	startController(t)

	// It is not taken over by mistake.
	wrong := startAgent(t, 0, "--radio", "wlan0").await(t, "online")
	refused := startRun(t, "duration: 1s\nnodes: [n0, n1]\nflows: {f: {transport: coded, source: n0, receivers: n1}}")
	startAgent(t, 1, "--attach", "wlan1", "--max-power", "15dBm")
	refused.await(t, "n0: wlan0: wlan0 is in a network, in ad-hoc mode: use --attach wlan0")
	wrong.stop(syscall.SIGTERM)

	startAgent(t, 0, "--attach", "wlan0", "--max-power", "8dBm").await(t, "online")
	r := startRun(t, `
duration: 6s
nodes: {n0: {power: 15dBm, backoff: 3ms, rate: 12Mbps}, n1: {power: 3dBm}}
flows: {f: {transport: coded, source: n0, receivers: n1, send_rate: 40pps, generation: 8}}
`).underWay(t)
	shows(t, "iw dev wlan0 info", `(?s)ssid lab.*type IBSS.*txpower 8.00 dBm`)
	shows(t, "iw dev wlan1 info", `txpower 3.00 dBm`)
	s := r.summary(t)
	warnings := strings.Join(s.Warnings, "\n")
	if *s.Flows["f"].Receivers["n1"].Packets < 25 ||
		!strings.Contains(warnings, "--max-power is 8 dBm") ||
		!strings.Contains(warnings, "by pacing alone: the kernel sets a window only on an access point") {
		t.Errorf("the warnings are %q", warnings)
	}
	shows(t, "iw dev wlan0 info", `(?s)ssid lab.*txpower 20.00 dBm`)
	shows(t, "iw dev wlan1 info", `txpower 11.00 dBm`)
}

func TestMMUWOverRadiosAndAWire(t *testing.T) {
	startController(t)
	air := startMedium(t, pathLosses{{1, 2}: 70, {1, 3}: 70})
	for i := range 4 {
		startAgent(t, i, "--radio", fmt.Sprint("wlan", i), "--wire-address", "127.0.0.1").await(t, "online")
	}
	// hwsim's frames take no time, so it is pacing that gives the radio a capacity.
	r := startRun(t, `
duration: 45s
measure_from: 25s
nodes: {n0: {}, n1: {backoff: 20ms}, n2: {}, n3: {}}
wires: [{between: [n0, n1], capacity: 500pps, delay: 2ms}]
links: [{from: n1, to: n2, rate: 18Mbps}, {from: n1, to: n3, rate: 6Mbps}]
flows:
  a: {transport: multirate, source: n0, rate: 60pps, packet_size: 300B, receivers: {n1: {}, n2: {weight: 2}}}
  b: {transport: multirate, source: n0, rate: 60pps, packet_size: 300B, receivers: {n3: {require: 10pps}}}
scheduler: {slot: 200ms}
`)
	s := r.summary(t)
	capacity := stat.Mean(r.values(metric.Capacity.Name, "n1", "n2"), nil)
	wired := *s.Flows["a"].Receivers["n1"].Packets
	best := *s.Flows["a"].Receivers["n2"].Packets
	required := *s.Flows["b"].Receivers["n3"].Packets
	// Plain forwarding would give n2 and n3 half each.
	t.Logf("the radio carries %.1f packets a second", capacity)
	if wired < 54 || required < 8 || required > 13 || best < 0.75*(capacity-required) {
		t.Error("the rates are not the scheduled ones")
	}
	air.mu.Lock()
	defer air.mu.Unlock()
	if len(air.unicast) != 2 || air.unicast[index18Mbps] <= air.unicast[index6Mbps] {
		t.Errorf("frames by rate: %v", air.unicast)
	}
}

func TestPowerByHandLastsAsLongAsItsLease(t *testing.T) {
	startController(t)
	dir := t.TempDir()
	sh(t, "airloop enroll n0 --out "+dir)
	startAgent(t, 0, "--radio", "wlan0", "--credential", dir+"/n0.json").await(t, "online")
	shows(t, "airloop nodes", `n0 +online +wlan0 +mac80211_hwsim`)
	shows(t, "airloop power n0 0dBm", `n0 +0 dBm +0 dBm`)
	shows(t, "iw dev airloop0 info", `txpower 0.00 dBm`)
	sh(t, "airloop lease n0 1s")
	eventually(t, "the radio restored", func() bool { return !strings.Contains(sh(t, "iw dev"), "airloop0") })
}

func TestPricedFlowsShareARadio(t *testing.T) {
	startController(t)
	startMedium(t, pathLosses{{0, 1}: 70, {1, 0}: 70})
	for i := range 2 {
		startAgent(t, i, "--radio", fmt.Sprint("wlan", i)).await(t, "online")
	}
	// As above, pacing gives the radio a capacity: about 100 frames a second, control packets included.
	s := startRun(t, `
duration: 40s
measure_from: 30s
nodes: {n0: {backoff: 10ms}, n1: {}}
flows:
  e: {transport: elastic, source: n0, receivers: n1, packet_size: 200B, weight: 2}
  l: {transport: layered, source: n0, receivers: n1, packet_size: 200B, layers: {count: 20, rate: 4pps}}
  m: {transport: multipath, source: n0, receivers: n1, packet_size: 200B, generation: 8}
pricing: {interval: 200ms, target_utilization: 0.8}
`).summary(t)
	rate := func(flow string) float64 { return *s.Flows[flow].Receivers["n1"].Packets }
	e, l, m := rate("e"), rate("l"), rate("m")
	if min(l, m) < 8 || e < 1.4*max(l, m) || e > 3*min(l, m) {
		t.Errorf("the rates are %.1f, %.1f and %.1f, and the first should be twice the others", e, l, m)
	}
}

func TestAFileArrivesOverTwoHops(t *testing.T) {
	startController(t)
	startMedium(t, pathLosses{{0, 1}: 70, {1, 2}: 70})
	folder := t.TempDir()
	content := bytes.Repeat([]byte("airloop "), 5000)
	os.WriteFile(folder+"/data", content, 0o666)
	for i := range 3 {
		startAgent(t, i, "--radio", fmt.Sprint("wlan", i), "--allow-files", folder).await(t, "online")
	}
	startRun(t, `
duration: 8s
nodes: n[0-2]
radio: {rate: 6Mbps}
flows:
  f: {transport: chunked, source: n0, receivers: n2, file: data, packet_size: 500B, chunk_size: 8kB}
`).summary(t)
	if got, err := os.ReadFile(folder + "/received/n2/data"); !bytes.Equal(got, content) {
		t.Errorf("%d bytes of %d arrived: %v", len(got), len(content), err)
	}
}
