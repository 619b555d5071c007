//go:build guest

package guest

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/radio"
	"github.com/airloop/airloop/radio/nl80211"
)

// A station is the driver alone, on one radio.
type station struct {
	*testing.T
	loop     *loop.Real
	device   radio.Device
	heard    chan heard
	receipts chan radio.Receipt
}

type heard struct {
	body   []byte
	signal radio.Power
}

func (s *station) Received(body []byte, signal *radio.Power) {
	s.heard <- heard{slices.Clone(body), *signal}
}
func (s *station) Sent(receipt radio.Receipt) { s.receipts <- receipt }

func claim(t *testing.T, index int, request radio.Request) *station {
	return claimAs(t, nl80211.Config{Radios: []string{fmt.Sprint("wlan", index)}}, request)
}

func claimAs(t *testing.T, config nl80211.Config, request radio.Request) *station {
	s := &station{T: t, loop: loop.NewReal(), heard: make(chan heard, 1000), receipts: make(chan radio.Receipt, 1000)}
	config.StateDir, config.Post = t.TempDir(), s.loop.Post
	node, err := nl80211.Open(config)
	check(t, err)
	s.do(func() (err error) { s.device, err = node.Claim(request, s); return err })
	t.Cleanup(func() {
		s.do(s.device.Restore)
		s.loop.Close()
		node.Close()
	})
	return s
}

func (s *station) do(work func() error) {
	s.Helper()
	var err error
	s.loop.Do(func() { err = work() })
	check(s.T, err)
}

func next[T any](t *testing.T, from chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(20 * time.Second):
		t.Fatalf("no %T came", value)
	}
	return value
}

func (s *station) send(frame radio.Frame) radio.Receipt {
	s.Helper()
	s.do(func() error { return s.device.Send(frame) })
	return next(s.T, s.receipts)
}

func TestPowerReachesTheAir(t *testing.T) {
	a, b := claim(t, 0, radio.Request{}), claim(t, 1, radio.Request{})
	body := bytes.Repeat([]byte("airloop "), radio.MaxFrame/8)
	for _, power := range []radio.Power{13, 0, 7} {
		a.do(func() error { return a.device.SetPower(power) })
		shows(t, "iw dev airloop0 info", fmt.Sprintf(`txpower %.2f dBm`, power))
		a.send(radio.Frame{Body: body})
		// hwsim's own signal is the power less 50 dB.
		if got := next(t, b.heard); got.signal != power-50 || !bytes.Equal(got.body, body) {
			t.Errorf("at %v: %d bytes were heard at %v", power, len(got.body), got.signal)
		}
	}
	if len(a.heard) > 0 {
		t.Error("a radio heard its own frames")
	}
}

func TestLimitsFollowTheCountryAndTheChannel(t *testing.T) {
	a := claim(t, 0, radio.Request{Country: "DE"})
	var limits []string
	for _, channel := range []radio.Channel{6, 36} {
		a.do(func() error {
			if err := a.device.SetChannel(channel); err != nil {
				return err
			}
			a.device.SetPower(40)
			a.device.SetWindow(7)
			settings, err := a.device.Read()
			limits = append(limits, fmt.Sprint(settings.Channel, a.device.Capabilities().PowerRange.Max, settings.Power, settings.Window))
			return err
		})
		log := strings.Split(strings.TrimSpace(sh(t, "dmesg | grep 'phy0.*queue=2'")), "\n")
		limits = append(limits, strings.Fields(log[len(log)-1][strings.Index(log[len(log)-1], "cw_min"):])[0])
	}
	if got, want := strings.Join(limits, ", "), "6 20 dBm 20 dBm 7, cw_min=7, 36 23 dBm 23 dBm 15, cw_min=15"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAnAttachedAccessPointTakesAWindow(t *testing.T) {
	claim(t, 0, radio.Request{}) // in place of hostapd
	a := claimAs(t, nl80211.Config{Attach: "airloop0"}, radio.Request{})
	a.do(func() error { return a.device.SetWindow(127) })
	shows(t, "dmesg | tail -n 1", "phy0: .*queue=2 txop=0 cw_min=127 ")
	a.do(a.device.Restore)
	shows(t, "dmesg | tail -n 1", "phy0: .*queue=2 txop=0 cw_min=15 cw_max=63 ")
}

func TestUnicastIsAcknowledged(t *testing.T) {
	a, b, bystander := claim(t, 0, radio.Request{}), claim(t, 1, radio.Request{}), claim(t, 2, radio.Request{})
	to := b.device.Capabilities().Address
	// With no medium, it is the kernel that decides who acknowledges.
	if got := a.send(radio.Frame{Body: []byte("for b"), To: to}); got != radio.Acknowledged || string(next(t, b.heard).body) != "for b" {
		t.Errorf("a frame to a neighbour gave receipt %d", got)
	}
	if got := a.send(radio.Frame{Body: []byte("for nobody"), To: radio.Address{2, 9, 9, 9, 9, 9}}); got != radio.Unacknowledged {
		t.Errorf("a frame to nobody gave receipt %d", got)
	}

	// One attempt in five arrives, so seven attempts deliver 79%.
	air := startMedium(t, map[[2]int]float64{{0, 1}: 100.92, {0, 2}: 60})
	acknowledged := 0
	for range 100 {
		if a.send(radio.Frame{Body: make([]byte, 1470), To: to, Rate: 18 * radio.Mbps}) == radio.Acknowledged {
			acknowledged++
			next(t, b.heard)
		}
	}
	air.mu.Lock()
	defer air.mu.Unlock()
	// 18 Mb/s is the eighth rate at 2.4 GHz.
	if t.Logf("%d of 100 acknowledged", acknowledged); acknowledged < 65 || acknowledged > 92 || air.unicast[7] != 100 || len(b.heard)+len(bystander.heard) > 0 {
		t.Errorf("%d acknowledged, at rates %v, and %d more heard", acknowledged, air.unicast, len(b.heard)+len(bystander.heard))
	}
}
