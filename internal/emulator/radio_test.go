package emulator_test

import (
	"testing"
	"time"

	"github.com/airloop/airloop/radio"
)

// closePairs puts two nodes, which hear each other without loss, in each medium.
var closePairs = map[string]string{
	"wifi":  "nodes: {a: {at: [0, 0]}, b: {at: [1, 0]}}",
	"sinr":  "nodes: {a: {at: [0, 0]}, b: {at: [1, 0]}}\nmedium: {model: sinr}",
	"csma":  "nodes: {a: {at: [0, 0]}, b: {at: [1, 0]}}\nmedium: {model: csma}",
	"table": "nodes: [a, b]\nmedium: {model: table}\nlinks: [{from: a, to: b}, {from: b, to: a}]",
}

func inEveryMedium(t *testing.T, test func(t *testing.T, s *stand, a, b *node)) {
	for name, keys := range closePairs {
		t.Run(name, func(t *testing.T) {
			s := newStand(t, keys)
			test(t, s, s.nodes[0], s.nodes[1])
		})
	}
}

func TestEachFrameArrivesAndGetsOneReceipt(t *testing.T) {
	inEveryMedium(t, func(t *testing.T, s *stand, a, b *node) {
		a.broadcast(3)
		s.finish()
		a.unicast(b, 4)
		s.finish()
		a.send(radio.Address{2, 9, 9, 9, 9, 9}, 5)
		s.finish()

		equal(t, "what b heard", b.heard[a.index], 7)
		equal(t, "what a heard of itself", a.heard[a.index], 0)
		equal(t, "the count of broadcasts", a.receipts[radio.Unconfirmed], 3)
		equal(t, "the count of acknowledged frames", a.receipts[radio.Acknowledged], 4)
		equal(t, "the count of frames to nobody", a.receipts[radio.Unacknowledged], 5)
	})
}

func TestARadioHearsOnlyWhileItIsUpAndOnTheChannel(t *testing.T) {
	inEveryMedium(t, func(t *testing.T, s *stand, a, b *node) {
		must(t, b.SetChannel(11))
		equal(t, "delivery across channels", s.delivery(a, b, 5), 0)
		must(t, a.SetChannel(11))
		equal(t, "delivery on one channel", s.delivery(a, b, 5), 1)
		b.Direct(true, nil)
		equal(t, "delivery to a node that is down", s.delivery(a, b, 5), 0)
		b.Direct(false, nil)
		equal(t, "delivery once it is up again", s.delivery(a, b, 5), 1)
	})
}

func TestARestoredRadioIsSilentWheneverItIsRestored(t *testing.T) {
	for name, keys := range closePairs {
		t.Run(name, func(t *testing.T) {
			// These moments fall in the backoff, the frame and its acknowledgement.
			for moment := time.Duration(0); moment < 400*time.Microsecond; moment += 10 * time.Microsecond {
				s := newStand(t, keys)
				a, b := s.nodes[0], s.nodes[1]
				a.unicast(b, endless)
				s.clock.Advance(moment)
				must(t, a.Restore())
				receipts := a.receipts[radio.Acknowledged]
				heard := b.heard[a.index]
				s.finish()

				equal(t, "the count of receipts", a.receipts[radio.Acknowledged], receipts)
				equal(t, "what b heard", b.heard[a.index], heard)
				equal(t, "delivery to the restored radio", s.delivery(b, a, 1), 0)
				a.claim()
				equal(t, "delivery after a new claim", s.delivery(a, b, 1), 1)
			}
		})
	}
}

func TestRestorePutsBackTheSettingsAndThePosition(t *testing.T) {
	s := newStand(t, closePairs["wifi"])
	a, b := s.nodes[0], s.nodes[1]
	must(t, b.SetCountry("GR"))
	must(t, b.SetChannel(11))
	must(t, b.SetRate(6*radio.Mbps))
	must(t, b.SetPower(3))
	must(t, b.SetWindow(63))
	b.moveTo(5000)
	equal(t, "delivery to the distant radio", s.delivery(a, b, 1), 0)

	must(t, b.Restore())
	if b.SetPower(3) == nil || b.Send(radio.Frame{}) == nil {
		t.Error("a restored radio still takes a setting or a frame")
	}
	b.claim()
	settings, err := b.Read()
	must(t, err)
	equal(t, "the power", *settings.Power, 20)
	settings.Power = nil
	equal(t, "the rest", settings, radio.Settings{Channel: 6, Rate: 54 * radio.Mbps, AutoPower: true, Window: 15})
	equal(t, "delivery", s.delivery(a, b, 1), 1)
}

func TestARadioRefusesWhatARealOneWould(t *testing.T) {
	a := newStand(t, closePairs["wifi"]).nodes[0]
	_, secondClaim := a.Claim(radio.Request{}, a)
	refusals := map[string]error{
		"a second claim":         secondClaim,
		"a country of 3 letters": a.SetCountry("GRC"),
		"channel 999":            a.SetChannel(999),
		"7 Mb/s":                 a.SetRate(7 * radio.Mbps),
		"half a dBm":             a.SetPower(10.5),
		"a negative power":       a.SetPower(-1),
		"a window of 16":         a.SetWindow(16),
		"an overlong frame":      a.Send(radio.Frame{Body: make([]byte, radio.MaxFrame+1)}),
		"a frame at 7 Mb/s":      a.Send(radio.Frame{Rate: 7 * radio.Mbps}),
	}
	must(t, a.Send(radio.Frame{Body: make([]byte, radio.MaxFrame)}))
	refusals["a second frame at once"] = a.Send(radio.Frame{})
	for what, err := range refusals {
		if err == nil {
			t.Errorf("the radio took %s", what)
		}
	}
}

func TestPowerIsClampedWithoutAnError(t *testing.T) {
	a := newStand(t, "nodes: [a, b]\nmedium: {max_power: 15dBm}").nodes[0]
	must(t, a.SetPower(30))
	settings, err := a.Read()
	must(t, err)
	equal(t, "the power", *settings.Power, 15)
	equal(t, "automatic power", settings.AutoPower, false)
}

// Nodes without a position are 70 dB apart, and a starts at 20 dBm.
func TestFaultsShowInWhatANeighbourHears(t *testing.T) {
	for nodes, want := range map[string]float64{
		"{a: {}, b: {}}":                           10 - 70,
		"{a: {}, b: {signal_error: -6dB}}":         10 - 70 - 6,
		"{a: {power_response: 0}, b: {}}":          20 - 70,
		"{a: {power_response: 0.5}, b: {}}":        15 - 70,
		"{a: {flat_power: [14dBm, 20dBm]}, b: {}}": 16 - 70,
	} {
		s := newStand(t, "nodes: "+nodes)
		a, b := s.nodes[0], s.nodes[1]
		must(t, a.SetPower(10))
		near(t, "the signal with "+nodes, s.meanSignal(a, b), want, 0.02)
	}
}

func TestACardMayReportNoSignal(t *testing.T) {
	s := newStand(t, "nodes: {a: {}, b: {reports_signal: false}}")
	equal(t, "delivery", s.delivery(s.nodes[0], s.nodes[1], 5), 1)
	equal(t, "the count of signal strengths", len(s.nodes[1].signals), 0)
}
