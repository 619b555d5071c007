//go:build guest

package guest

import (
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
	"github.com/airloop/airloop/radio/nl80211"
)

func claimAdHoc(t *testing.T, index int) *station {
	config := nl80211.Config{Radios: []string{fmt.Sprint("wlan", index)}, Setup: nl80211.AdHoc}
	s := claimAs(t, config, radio.Request{})
	shows(t, fmt.Sprintf("iw dev airloop%d info", index), "type IBSS")
	return s
}

// checkExchange has each station send a broadcast, and then a frame to each of the others.
func checkExchange(t *testing.T, stations []*station) {
	t.Helper()
	for i, from := range stations {
		broadcast := fmt.Sprint("from ", i)
		from.send(radio.Frame{Body: []byte(broadcast)})
		for k, to := range stations {
			if k == i {
				continue
			}
			unicast := fmt.Sprint("from ", i, " to ", k)
			receipt := from.send(radio.Frame{Body: []byte(unicast), To: to.device.Capabilities().Address})
			if receipt != radio.Acknowledged {
				t.Errorf("the frame %s gave receipt %d", unicast, receipt)
			}
			for _, want := range []string{broadcast, unicast} {
				if got := string(next(t, to.heard).body); got != want {
					t.Fatalf("radio %d heard %q in place of %q", k, got, want)
				}
			}
		}
	}
}

func TestAdHocRadiosAndAccessPointsHearEachOther(t *testing.T) {
	stations := []*station{claimAdHoc(t, 0), claimAdHoc(t, 1), claim(t, 2, radio.Request{})}
	checkExchange(t, stations)
	// The kernel treats a peer differently once it has made a station of it.
	shows(t, "iw dev airloop0 station dump", "Station 02:00:00:00:01:00")
	checkExchange(t, stations)

	mover := stations[0]
	mover.do(func() error { return mover.device.SetPower(7) })
	mover.do(func() error { return mover.device.SetChannel(11) })
	shows(t, "iw dev airloop0 info", `(?s)type IBSS.*channel 11 `)
	// The others would hear this in place of the next exchange's first frame.
	mover.send(radio.Frame{Body: []byte("alone on channel 11")})
	for _, s := range stations[1:] {
		s.do(func() error { return s.device.SetChannel(11) })
	}
	checkExchange(t, stations)

	mover.send(radio.Frame{Body: []byte("faint")})
	// hwsim's own signal is the power less 50 dB.
	if got := next(t, stations[1].heard).signal; got != 7-50 {
		t.Errorf("after the change of channel, 7 dBm is heard at %v", got)
	}
}

func TestAnAdHocRadioKeepsPeersFromItsIPStack(t *testing.T) {
	t.Cleanup(func() {
		sh(t, `for i in 1 2; do
			ip link set wlan$i down
			iw dev wlan$i set type managed
		done`)
	})
	claimAdHoc(t, 0)
	// Anybody can join airloop's network. wlan1 is a stranger that sends, and wlan2 shows that its packets do arrive.
	sh(t, `for i in 1 2; do
		iw dev wlan$i set type ibss
		ip link set wlan$i up
		iw dev wlan$i ibss join airloop 2437 fixed-freq 02:61:69:72:6c:70
	done`)
	const stranger = "Station 02:00:00:00:01:00"
	shows(t, "iw dev airloop0 station dump", stranger)
	shows(t, "iw dev wlan2 station dump", stranger)
	shows(t, "iw dev wlan1 station dump", "Station 02:00:00:00:00:00")
	shows(t, "iw dev wlan1 station dump", "Station 02:00:00:00:02:00")

	control := listenForIP(t, "wlan2")
	guarded := listenForIP(t, "airloop0")
	for _, to := range []string{"ff:ff:ff:ff:ff:ff", "02:00:00:00:00:00", "02:00:00:00:02:00"} {
		sendIP(t, "wlan1", to)
	}
	passed := 0
	eventually(t, "a broadcast and a unicast reach the ordinary member", func() bool {
		passed += control()
		return passed == 2
	})
	if leaked := guarded(); leaked > 0 {
		t.Errorf("%d of the stranger's packets reached the IP stack", leaked)
	}
}

// ipProtocol is IPv4's EtherType as a packet socket wants it, in the network's byte order.
var ipProtocol = binary.NativeEndian.Uint16([]byte{0x08, 0x00})

func openPacketSocket(t *testing.T, name string) (socket int, at *unix.SockaddrLinklayer) {
	iface, err := net.InterfaceByName(name)
	check(t, err)
	socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	check(t, err)
	t.Cleanup(func() { unix.Close(socket) })
	return socket, &unix.SockaddrLinklayer{Protocol: ipProtocol, Ifindex: iface.Index}
}

// listenForIP returns a function that counts the packets which an interface has handed to IP since the last call.
func listenForIP(t *testing.T, name string) func() int {
	socket, at := openPacketSocket(t, name)
	check(t, unix.Bind(socket, at))
	return func() (packets int) {
		for {
			if _, err := unix.Read(socket, make([]byte, 1)); err != nil {
				return packets
			}
			packets++
		}
	}
}

// sendIP sends a packet that is IP only by its EtherType.
func sendIP(t *testing.T, name, to string) {
	socket, at := openPacketSocket(t, name)
	address, err := net.ParseMAC(to)
	check(t, err)
	at.Halen = uint8(copy(at.Addr[:], address))
	check(t, unix.Sendto(socket, make([]byte, 64), 0, at))
}

func TestARunOverAdHocRadios(t *testing.T) {
	t.Cleanup(func() { sh(t, "iw phy phy0 set txpower auto; ip link set wlan0 down") })
	sh(t, "iw phy phy0 set txpower fixed 1200; ip link set wlan0 up")
	startController(t)
	startAgents(t, 2, "--setup", "adhoc")
	startAgent(t, 2, "--radio", "wlan2", "--setup", "ap").await(t, "online")
	r := startRun(t, `
duration: 6s
measure_from: 1s
nodes:
  n0: {power: 4dBm, rate: 24Mbps, backoff: 20ms}
  n1: {rate: 12Mbps}
  n2: {rate: 36Mbps}
links: [{from: n1, to: n2}, {from: n2, to: n1}]
flows:
  paced: {transport: broadcast, source: n0, receivers: [n1, n2], rate: 200pps, packet_size: 200B}
  up: {transport: unicast, source: n1, receivers: n2, rate: 20pps, packet_size: 200B}
  down: {transport: unicast, source: n2, receivers: n1, rate: 20pps, packet_size: 200B}
`).underWay(t)
	shows(t, "iw dev airloop0 info", `(?s)type IBSS.*txpower 4.00 dBm`)
	shows(t, "iw dev airloop2 info", `type AP`)
	s := r.summary(t)

	checkRates(t, s, "n0", 24*radio.Mbps, 24*radio.Mbps)
	checkRates(t, s, "n1", 12*radio.Mbps, 12*radio.Mbps)
	checkRates(t, s, "n2", 36*radio.Mbps, 36*radio.Mbps)
	for _, listener := range []string{"n1", "n2"} {
		// hwsim's own signal is the power less 50 dB.
		signals := r.values(metric.Signal.Name, listener, "n0")
		if len(signals) == 0 || slices.Min(signals) != 4-50 || slices.Max(signals) != 4-50 {
			t.Errorf("%s hears 4 dBm at %v", listener, signals)
		}
		// hwsim's frames take no time, so a mean backoff of 20 ms leaves 50 a second.
		if got := *s.Flows["paced"].Receivers[listener].Packets; math.Abs(got-50) > 8 {
			t.Errorf("%s got %.1f paced packets a second", listener, got)
		}
	}
	up := *s.Flows["up"].Receivers["n2"].Packets
	down := *s.Flows["down"].Receivers["n1"].Packets
	if min(up, down) < 19 {
		t.Errorf("the unicast flows carried %.1f and %.1f of 20 packets a second", up, down)
	}
	n0 := s.Nodes["n0"]
	if n0.Setup != "adhoc" ||
		setting.ContentionWindow.Of(n0.Settings) != 0 ||
		setting.Backoff.Of(n0.Settings) != 20*time.Millisecond ||
		!matchesAny(s.Warnings, "^n0: .*by pacing alone.*ad hoc mode") {
		t.Errorf("n0 should back off by pacing alone: it has %+v, and the warnings are %q", n0, s.Warnings)
	}

	awaitRestored(t)
	shows(t, "ip -o link show wlan0", `\bUP\b`)
	if power := powerAsFound(t); !strings.Contains(power, "12.00 dBm") {
		t.Errorf("the radio had 12 dBm, and is left with%s", power)
	}
}
