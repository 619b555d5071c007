package emulator_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// lossyLinks have a link from a to b that loses some of its frames, for a different reason in each.
var lossyLinks = map[string]string{
	"noise":        "nodes: [a, b]\nmedium: {noise: -71.9dBm}",
	"fading":       "nodes: [a, b]\nmedium: {noise: -74dBm, fading: rician}",
	"a wifi link":  "nodes: [a, b]\nlinks: [{from: a, to: b, delivery: 0.3}]",
	"a table link": "nodes: [a, b]\nlinks: [{from: a, to: b, delivery: 0.3}]\nmedium: {model: table}",
	"interference": interferedLink,
}

// measure returns the delivery from a to b, which must be far from both 0 and 1 to tell anything.
func measure(s *stand) float64 {
	s.t.Helper()
	delivery := s.delivery(s.nodes[0], s.nodes[1], 5000)
	near(s.t, "the measured delivery", delivery, 0.5, 0.4)
	return delivery
}

func TestDeliveryIsWhatARunMeasures(t *testing.T) {
	// Delivery draws too few fades to be exact with fading.
	for _, name := range []string{"noise", "a wifi link", "a table link", "interference"} {
		t.Run(name, func(t *testing.T) {
			s := newStand(t, lossyLinks[name])
			flow := s.experiment.Flows[0]
			flow.PacketSize = bodySize
			if name != "interference" {
				flow.PacketSize -= flow.FrameSize() - bodySize
			}
			delivery := channel.Square(len(s.nodes))
			emulator.NewTruth(s.experiment).Delivery(delivery, emulator.StartingSettings(s.experiment), &flow)
			near(t, "delivery", delivery[0][1], measure(s), 0.025)
			equal(t, "delivery to itself", delivery[0][0], 0)
		})
	}
}

func TestBroadcastsAreWhatARunMeasures(t *testing.T) {
	rates := []radio.BitRate{54 * radio.Mbps, 6 * radio.Mbps}
	for _, name := range []string{"noise", "fading", "a wifi link"} {
		t.Run(name, func(t *testing.T) {
			s := newStand(t, lossyLinks[name])
			settings := emulator.StartingSettings(s.experiment)
			deliveries := emulator.NewTruth(s.experiment).Broadcasts(settings, 0, rates, bodySize)
			near(t, "delivery at 54 Mb/s", deliveries[0][1], measure(s), 0.025)
			must(t, s.nodes[0].SetRate(6*radio.Mbps))
			near(t, "delivery at 6 Mb/s", deliveries[1][1], s.delivery(s.nodes[0], s.nodes[1], 5000), 0.025)
		})
	}
}

func TestAttemptIsWhatARunMeasuresWhileAcknowledgementsArrive(t *testing.T) {
	for _, name := range []string{"noise", "a wifi link", "a table link"} {
		t.Run(name, func(t *testing.T) {
			s := newStand(t, lossyLinks[name])
			near(t, "the chance", emulator.NewTruth(s.experiment).Attempt(0, 1, 54*radio.Mbps, bodySize), measure(s), 0.025)
		})
	}
}

func TestAnAttemptFailsIfItsAcknowledgementIsTooWeak(t *testing.T) {
	e := parse(t, "nodes: {a: {}, b: {power: 0dBm}}\nmedium: {noise: -66dBm}")
	truth := emulator.NewTruth(e)
	settings := emulator.StartingSettings(e)
	near(t, "the data's delivery", truth.Broadcasts(settings, 0, []radio.BitRate{6 * radio.Mbps}, bodySize)[0][1], 1, 1e-6)
	equal(t, "the attempt's chance", truth.Attempt(0, 1, 6*radio.Mbps, bodySize), 0)
}

func TestOnlyRadiosInRangeAndOnOneChannelContend(t *testing.T) {
	// In the wifi medium, a frame of 20 dBm can be detected up to 94 m away.
	for model, spacing := range map[string]int{"csma": 16, "wifi": 80} {
		e := parse(t, fmt.Sprintf(`
nodes: {a: {at: [0, 0]}, b: {at: [%d, 0]}, c: {at: [%d, 0]}, d: {at: [1, 0], channel: 11}}
medium: {model: %s}`, spacing, 2*spacing, model))
		truth := emulator.NewTruth(e)

		neighbours := truth.Neighbours(emulator.StartingSettings(e))
		if want := []uint32{0b010, 0b101, 0b010, 0}; !slices.Equal(neighbours, want) {
			t.Errorf("%s: the neighbours are %03b, want %03b", model, neighbours, want)
		}
		if clique := truth.Sharing(1, func(int) bool { return true }); !slices.Equal(clique, []int{1, 0}) {
			t.Errorf("%s: b shares with %v, want only a, since c is hidden from a", model, clique)
		}
		if clique := truth.Sharing(1, func(node int) bool { return node != 0 }); !slices.Equal(clique, []int{1, 2}) {
			t.Errorf("%s: b shares with %v while a is silent, want c", model, clique)
		}
	}
}
