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
	s.heard <- heard{body: slices.Clone(body), signal: *signal}
}
func (s *station) Sent(receipt radio.Receipt) { s.receipts <- receipt }

func claim(t *testing.T, index int, request radio.Request) *station {
	return claimAs(t, nl80211.Config{Radios: []string{fmt.Sprint("wlan", index)}}, request)
}

func claimAs(t *testing.T, config nl80211.Config, request radio.Request) *station {
	s := &station{T: t, loop: loop.NewReal(), heard: make(chan heard, 1000), receipts: make(chan radio.Receipt, 1000)}
	config.StateDir = t.TempDir()
	config.Post = s.loop.Post
	node, err := nl80211.Open(config)
	check(t, err)
	s.do(func() (err error) {
		s.device, err = node.Claim(request, s)
		return err
	})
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
	a := claim(t, 0, radio.Request{})
	b := claim(t, 1, radio.Request{})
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
			limits = append(limits,
				fmt.Sprint(settings.Channel, a.device.Capabilities().PowerRange.Max, settings.Power, settings.Window))
			return err
		})
		log := strings.Split(strings.TrimSpace(sh(t, "dmesg | grep 'phy0.*queue=2'")), "\n")
		last := log[len(log)-1]
		cwMin := strings.Fields(last[strings.Index(last, "cw_min"):])[0]
		limits = append(limits, cwMin)
	}
	const want = "6 20 dBm 20 dBm 7, cw_min=7, 36 23 dBm 23 dBm 15, cw_min=15"
	if got := strings.Join(limits, ", "); got != want {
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
	a := claim(t, 0, radio.Request{})
	b := claim(t, 1, radio.Request{})
	bystander := claim(t, 2, radio.Request{})
	to := b.device.Capabilities().Address
	// With no medium, it is the kernel that decides who acknowledges.
	got := a.send(radio.Frame{Body: []byte("for b"), To: to})
	if got != radio.Acknowledged || string(next(t, b.heard).body) != "for b" {
		t.Errorf("a frame to a neighbour gave receipt %d", got)
	}
	got = a.send(radio.Frame{Body: []byte("for nobody"), To: radio.Address{2, 9, 9, 9, 9, 9}})
	if got != radio.Unacknowledged {
		t.Errorf("a frame to nobody gave receipt %d", got)
	}

	// One attempt in five arrives, so seven attempts deliver 79%.
	air := startMedium(t, pathLosses{{0, 1}: 100.92, {0, 2}: 60})
	acknowledged := 0
	for range 100 {
		if a.send(radio.Frame{Body: make([]byte, 1470), To: to, Rate: 18 * radio.Mbps}) == radio.Acknowledged {
			acknowledged++
			next(t, b.heard)
		}
	}
	air.mu.Lock()
	defer air.mu.Unlock()
	t.Logf("%d of 100 acknowledged", acknowledged)
	unexpected := len(b.heard) + len(bystander.heard)
	if acknowledged < 65 || acknowledged > 92 || air.unicast[index18Mbps] != 100 || unexpected > 0 {
		t.Errorf("%d acknowledged, at rates %v, and %d more heard", acknowledged, air.unicast, unexpected)
	}
}
