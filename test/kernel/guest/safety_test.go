//go:build guest

package guest

import (
	"math"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/setting"
)

const longRun = `
duration: 1h
nodes: {n0: {power: 3dBm, country: GR, channel: 36}, n1: {channel: 6}}
flows: {f: {transport: coded, source: n0, receivers: n1, send_rate: 2pps}}
`

// powerAsFound is what a network started by hand on a radio would get.
func powerAsFound(t *testing.T) string {
	return sh(t, `
		ip link set wlan0 down
		iw dev wlan0 set type ibss
		ip link set wlan0 up
		iw dev wlan0 ibss join probe 2412 fixed-freq 02:00:00:00:aa:aa
		until iw dev wlan0 info | grep -q channel; do sleep 0.2; done
		iw dev wlan0 info | grep txpower
		ip link set wlan0 down
		iw dev wlan0 set type managed
		ip link set wlan0 up`)
}

func TestRadiosAreRestored(t *testing.T) {
	t.Cleanup(func() { sh(t, "iw phy phy0 set txpower auto; ip link set wlan0 down") })
	sh(t, "iw phy phy0 set txpower fixed 1200; ip link set wlan0 up")
	for name, end := range map[string]func(t *testing.T, controller *process, agents []*process){
		"after SIGKILL and a restart": func(t *testing.T, _ *process, agents []*process) {
			agents[0].stop(syscall.SIGKILL)
			shows(t, "iw dev airloop0 info", "txpower 3.00 dBm")
			// Under another name, or the run would have it join again.
			startAgent(t, 9, "--radio", "wlan0").await(t, "restored what an earlier agent left changed")
		},
		"on SIGTERM": func(_ *testing.T, _ *process, agents []*process) { agents[0].stop(syscall.SIGTERM) },
		"when the controller is silent": func(t *testing.T, controller *process, agents []*process) {
			controller.stop(syscall.SIGKILL)
			agents[0].await(t, "restored the radio")
		},
	} {
		t.Run(name, func(t *testing.T) {
			controller := startController(t)
			agents := startAgents(t, 2)
			startRun(t, longRun).underWay(t)
			shows(t, "iw reg get", "country GR")
			end(t, controller, agents)
			state := radioState(t)
			power := powerAsFound(t)
			if strings.Contains(state, "airloop0") ||
				strings.Contains(state, "GR") ||
				!strings.Contains(power, "12.00 dBm") {
				t.Errorf("it has%s and\n%s", power, state)
			}
		})
	}
}

// The kernel's operstate lags by up to a second. One try may come too late for that, so there are several.
func TestARadioThatHasJustLeftItsNetworkIsFree(t *testing.T) {
	t.Cleanup(func() { sh(t, "ip link set wlan0 down") })
	for range 4 {
		powerAsFound(t)
		sh(t, "airloop-agent doctor --radio wlan0")
	}
}

func TestAVanishedInterfaceIsReported(t *testing.T) {
	startController(t)
	startAgents(t, 2)
	r := startRun(t, strings.Replace(longRun, "1h", "5s", 1)).underWay(t)
	sh(t, "iw dev airloop0 del; iw dev airloopmon0 del")
	s := r.summary(t)
	if setting.Power.Pointer(s.Nodes["n0"].Settings) != nil ||
		!strings.Contains(strings.Join(s.Warnings, "\n"), "n0: read airloop0: the interface has vanished") {
		t.Errorf("the summary has %+v, and warns %q", s.Nodes["n0"], s.Warnings)
	}
}

func TestDoctor(t *testing.T) {
	t.Cleanup(func() {
		sh(t, "echo 0 | tee /sys/class/ieee80211/phy4/rfkill*/soft; ip addr flush dev wlan5; ip link set wlan5 down")
	})
	sh(t, "echo 1 | tee /sys/class/ieee80211/phy4/rfkill*/soft")
	sh(t, "ip link set wlan5 up; ip addr add 192.0.2.1/24 dev wlan5")
	// A P2P device has no name.
	sh(t, "iw phy phy3 interface add p2p type __p2pdev || true")
	out := sh(t, "airloop-agent doctor --broker mqtt://192.0.2.1")
	t.Log(out)
	for _, want := range []string{
		"wlan3 (phy3, driver mac80211_hwsim)",
		"power: 0 dBm to 20 dBm on channel 6",
		"mode ap: with the node's hostapd",
		"802.11ac at 5 GHz: width up to 160 MHz, streams up to 4",
		"rfkill unblock wifi",
		"own control connection, on wlan5",
	} {
		if !strings.Contains(out, want) {
			t.Errorf("it does not say %q", want)
		}
	}
	nobody := exec.Command("airloop-agent", "doctor", "--state-dir", "/tmp")
	const nobodyID = 65534
	nobody.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobodyID, Gid: nobodyID}}
	if out, err := nobody.CombinedOutput(); err == nil || !strings.Contains(string(out), "lacks CAP_NET_ADMIN") {
		t.Errorf("without privilege: %v\n%s", err, out)
	}
}

// The controller and the agents share this machine's clock, so each step is one for all of them.
func TestARunOutlivesStepsOfTheClock(t *testing.T) {
	startController(t)
	startAgents(t, 2)
	r := startRun(t, `
duration: 6s
measure_from: 0s
nodes: [n0, n1]
radio: {power: 3dBm}
flows: {f: {transport: broadcast, source: n0, receivers: n1, rate: 10pps}}
`).underWay(t)
	for _, step := range []time.Duration{24 * time.Hour, -48 * time.Hour, 24 * time.Hour} {
		check(t, syscall.Settimeofday(new(syscall.NsecToTimeval(time.Now().Add(step).UnixNano()))))
		reports := len(r.values(metric.Sent.Name, "n0", ""))
		eventually(t, "more reports", func() bool { return len(r.values(metric.Sent.Name, "n0", "")) > reports+1 })
	}
	s := r.summary(t)
	if s.Elapsed != 6 || math.Abs(*s.Flows["f"].Receivers["n1"].Packets-10) > 1 || len(s.Warnings) > 0 {
		t.Errorf("it took %v s, and warns %q", s.Elapsed, s.Warnings)
	}
}
