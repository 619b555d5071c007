package emulator_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/radio"
	"pgregory.net/rapid"
)

// A host is an IP stack that keeps what comes to it.
type host struct {
	*emulator.Radio
	got [][]byte
}

func (*host) Received([]byte, *radio.Power) {}
func (*host) Sent(radio.Receipt)            {}

var multicast = radio.Address{0x01, 0x00, 0x5e, 0, 0, 0xfb}

// send returns the frame, which has an IPv4 EtherType and ends in its mark.
func (h *host) send(to radio.Address, mark byte, length int) []byte {
	from := h.Capabilities().Address
	frame := slices.Concat(to[:], from[:], []byte{0x08, 0x00}, make([]byte, length-1), []byte{mark})
	h.SendEthernet(frame)
	return frame
}

func (h *host) address() radio.Address { return h.Capabilities().Address }

// inRow has hosts so far apart in a row, once they have had time to join. At 20 dBm, 6 Mb/s reaches about 95 m.
func inRow(t *testing.T, metres int, modes ...radio.Mode) (*loop.Clock, []*host) {
	clock := new(loop.Clock)
	names := []string{"a", "a, b", "a, b, c", "a, b, c, d", "a, b, c, d, e"}[len(modes)-1]
	world := emulator.New(parse(t, fmt.Sprintf("nodes: [%s]\nlayout: {line: %dm}", names, metres)), clock)
	var hosts []*host
	for i, mode := range modes {
		h := &host{Radio: world.Radio(i)}
		h.Connect(func(frame []byte) { h.got = append(h.got, slices.Clone(frame)) })
		_, err := h.Claim(radio.Request{Network: radio.Network{Mode: mode, SSID: "lab"}}, h)
		must(t, err)
		hosts = append(hosts, h)
	}
	clock.Advance(time.Second)
	return clock, hosts
}

func TestEachModeTakesAFrameAsFarAsItShould(t *testing.T) {
	for name, c := range map[string]struct {
		modes   []radio.Mode
		reached []bool
	}{
		"ad hoc":       {modes: slices.Repeat([]radio.Mode{radio.AdHoc}, 4), reached: []bool{false, true, false, false}},
		"mesh":         {modes: slices.Repeat([]radio.Mode{radio.Mesh}, 4), reached: []bool{false, true, true, true}},
		"access point": {modes: []radio.Mode{radio.Station, radio.AccessPoint, radio.Station}, reached: []bool{false, true, true}},
		"two kinds":    {modes: []radio.Mode{radio.Mesh, radio.AdHoc}, reached: []bool{false, false}},
	} {
		t.Run(name, func(t *testing.T) {
			clock, hosts := inRow(t, 70, c.modes...)
			toAll := hosts[0].send(multicast, 1, 100)
			clock.Advance(time.Second)
			for i, h := range hosts {
				var want [][]byte
				if i > 0 {
					toOne := hosts[0].send(h.address(), 2, 100)
					clock.Advance(time.Second)
					if c.reached[i] {
						want = [][]byte{toAll, toOne}
					}
				}
				if !slices.EqualFunc(h.got, want, bytes.Equal) {
					t.Errorf("host %d got %x", i, h.got)
				}
			}
		})
	}
}

func TestAMeshFindsAnotherPathWhenARelayGoesDown(t *testing.T) {
	clock, hosts := inRow(t, 35, slices.Repeat([]radio.Mode{radio.Mesh}, 5)...)
	arrives := func() bool {
		hosts[4].got = nil
		clock.Advance(time.Second)
		hosts[0].send(hosts[4].address(), 1, 100)
		clock.Advance(time.Second)
		return len(hosts[4].got) == 1
	}
	equal(t, "arrival with all relays", arrives(), true)
	hosts[2].Direct(true, nil)
	equal(t, "arrival around the middle one", arrives(), true)
	hosts[1].Direct(true, nil)
	equal(t, "arrival over a gap of 105 m", arrives(), false)
}

func TestAnIPStackGetsTheAirtimeOfItsBitRate(t *testing.T) {
	// DIFS, the mean backoff, 1536 bytes, SIFS and the acknowledgement, in µs.
	for rate, exchange := range map[radio.BitRate]float64{54 * radio.Mbps: 393.5, 6 * radio.Mbps: 2233.5} {
		clock, hosts := inRow(t, 5, radio.AdHoc, radio.AdHoc)
		must(t, hosts[0].SetRate(rate))
		for range 20_000 {
			hosts[0].send(hosts[1].address(), 0, 1500)
			clock.Advance(100 * time.Microsecond)
		}
		want := 2e6 / exchange
		near(t, "the frames in 2 s", float64(len(hosts[1].got)), want, 0.015*want)
	}
}

func TestNoFrameFromAnIPStackUpsetsTheRadio(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		mode := rapid.SampledFrom([]radio.Mode{radio.AdHoc, radio.Mesh, radio.AccessPoint}).Draw(r, "mode")
		others := mode
		if mode == radio.AccessPoint {
			others = radio.Station
		}
		clock, hosts := inRow(t, 5, mode, others, others)
		start := rapid.SampledFrom([]radio.Address{{}, multicast, hosts[0].address(), hosts[1].address(), {2, 9}})
		sent := map[string]bool{}
		for range rapid.IntRange(1, 20).Draw(r, "frames") {
			from := rapid.SampledFrom(hosts).Draw(r, "from")
			to, source := start.Draw(r, "to"), from.address()
			frame := slices.Concat(to[:], source[:], rapid.SliceOfN(rapid.Byte(), 0, 1600).Draw(r, "rest"))
			sent[string(frame)] = true
			from.SendEthernet(frame)
		}
		clock.Advance(time.Second)
		for i, h := range hosts {
			for _, frame := range h.got {
				if !sent[string(frame)] {
					r.Fatalf("host %d got %x, which nobody sent", i, frame)
				}
			}
		}
	})
}

func TestFramesForAStationThatHasLeftAreDiscardedSlowly(t *testing.T) {
	clock := new(loop.Clock)
	world := emulator.New(parse(t, "nodes: [a, b]"), clock)
	ap := &numbered{Radio: world.Radio(0), t: t, to: world.Radio(1).Capabilities().Address, unsent: endless}
	_, err := ap.Claim(radio.Request{Network: radio.Network{Mode: radio.AccessPoint, SSID: "lab"}}, ap)
	must(t, err)
	must(t, ap.SetStandard(radio.HT))
	ap.fill()
	clock.Advance(100 * time.Millisecond)
	near(t, "the receipts, at 50 µs each", float64(len(ap.receipts)), 2000, 256)
}
