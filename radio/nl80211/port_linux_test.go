package nl80211

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mdlayher/wifi"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
	"pgregory.net/rapid"

	"github.com/airloop/airloop/radio"
)

var peer = radio.Address{2, 0, 0, 0, 0, 2}

type recorder struct{ events []string }

func (r *recorder) Received(body []byte, signal *radio.Power) {
	r.events = append(r.events, fmt.Sprintf("%s at %v", body, signal))
}

func (r *recorder) Sent(receipt radio.Receipt) {
	r.events = append(r.events, [...]string{"gone", "acknowledged", "unacknowledged"}[receipt])
}

// expect runs what the port posts, until its listener has been told that much.
func (k *kernel) expect(d *device, want ...string) {
	k.t.Helper()
	r := d.port.listener.(*recorder)
	for limit := time.After(30 * time.Second); len(r.events) < len(want); {
		select {
		case work := <-k.posted:
			work()
		case <-limit:
			k.t.Fatalf("got only %q, want %q", r.events, want)
		}
	}
	if !slices.Equal(r.events, want) {
		k.t.Errorf("got %q, want %q", r.events, want)
	}
	r.events = nil
}

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

// Radiotap headers in the layouts that mac80211 writes.
var (
	// TSFT, flags with FCS, rate, channel, -47 dBm and RX flags, then one antenna's own word and fields.
	tapHeard = unhex("0000 2400 2f4000a0 20080000 00000000 0102030405060708 10 0c 8509a000 d1 00 0000 cf 00")
	// Rate, TX flags and retries.
	tapSent   = unhex("0000 0d00 04800200 6c 00 0000 00")
	tapFailed = unhex("0000 0d00 04800200 6c 00 0100 06")
)

func onAir(tap []byte, from, to radio.Address, sequence uint16, body string) []byte {
	header := macHeader{kind: typeData, to: to, from: from, bssid: airloopBSSID, sequence: sequence}
	packet := slices.Concat(tap, header.appendTo(nil), llc, []byte(body))
	if len(tap) == len(tapHeard) {
		packet = append(packet, "FCS!"...)
	}
	return packet
}

func TestInjectedFrames(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, radio.Request{})
	must(t, d.Send(radio.Frame{Body: []byte("a")}))
	must(t, d.Send(radio.Frame{Body: []byte("b"), To: peer, Rate: 18 * radio.Mbps}))
	for _, want := range []string{
		"00000d00 04800200 6c00 1800 00  08000000 ffffffffffff 020000000001 026169726c70 1000 aaaa03000000 88b5 61",
		"00000d00 04800200 2400 1000 06  08000000 020000000002 020000000001 026169726c70 2000 aaaa03000000 88b5 62",
	} {
		if got := <-k.socket.out; !slices.Equal(got, unhex(want)) {
			t.Errorf("sent %x\nwant %x", got, unhex(want))
		}
	}
	k.socket.in <- onAir(tapSent, ownAddress, broadcastAddress, 1, "a")
	k.socket.in <- onAir(tapFailed, ownAddress, peer, 2, "b")
	k.expect(d, "gone", "unacknowledged")
}

func TestARadioTakesAsManyFramesAsItSays(t *testing.T) {
	d := newKernel(t).claim(Config{}, radio.Request{})
	for range d.Capabilities().Queue {
		must(t, d.Send(radio.Frame{}))
	}
	says(t, d.Send(radio.Frame{}), "still sending")
}

// On some cards a power reads back right and changes nothing, so strengths must
// be what was measured, whatever was set.
func TestCapturedFrames(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, radio.Request{})
	damaged := onAir(tapHeard, peer, broadcastAddress, 5, "damaged")
	damaged[24] |= flagBadFCS
	for _, packet := range [][]byte{
		onAir(tapHeard, peer, broadcastAddress, 1, "one"),
		onAir(tapHeard, peer, ownAddress, 2, "two"),
		onAir(tapHeard, peer, ownAddress, 2, "two again"),
		onAir(tapHeard, peer, radio.Address{2, 3}, 3, "another's"),
		onAir(tapHeard, ownAddress, broadcastAddress, 4, "its own"),
		damaged,
		append(slices.Clone(tapHeard), beacon(peer)...),
		onAir(unhex("0000 0800 00000000"), peer, broadcastAddress, 6, "three"),
	} {
		k.socket.in <- packet
	}
	k.expect(d, "one at -47 dBm", "two at -47 dBm", "three at <nil>")
}

func TestADriverThatNeverGivesAStatus(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		k := newKernel(t)
		d := k.claim(Config{}, radio.Request{})
		sendTwo := func() time.Duration {
			start := time.Now()
			must(t, d.Send(radio.Frame{To: peer}), d.Send(radio.Frame{To: peer}))
			k.expect(d, "gone", "gone")
			return time.Since(start)
		}
		for range 2 {
			if waited := sendTwo(); waited < 500*time.Millisecond {
				t.Errorf("the first frames waited only %v", waited)
			}
		}
		if waited := sendTwo(); waited > 0 {
			t.Errorf("later frames still waited %v", waited)
		}
	})
}

func TestAFailedWriteGetsAReceiptAndIsReportedOnce(t *testing.T) {
	for refusal, want := range map[error]string{
		unix.EMSGSIZE: "use a smaller packet_size",
		unix.ENETDOWN: "the interface is down",
		unix.ENOBUFS:  "<nil>",
	} {
		synctest.Test(t, func(t *testing.T) {
			k := newKernel(t)
			d := k.claim(Config{}, radio.Request{})
			k.socket.refusal = refusal
			start := time.Now()
			must(t, d.Send(radio.Frame{}))
			k.expect(d, "gone")
			if waited := time.Since(start); waited > 0 {
				t.Errorf("after %v, the receipt waited %v for a status that cannot come", refusal, waited)
			}
			says(t, d.Send(radio.Frame{}), want)
			must(t, d.Send(radio.Frame{}))
		})
	}
}

// The fields are the header, the time stamp, the interval, the capabilities, the SSID and the rates.
func TestTheBeaconIsLaidOutAsTheStandardSays(t *testing.T) {
	want := unhex("80000000 ffffffffffff 020000000001 020000000001 0000" +
		"0000000000000000 e803 0104 0007 6169726c6f6f70 0108 8c129824b048606c")
	if got := beacon(ownAddress); !slices.Equal(got, want) {
		t.Errorf("got %x\nwant %x", got, want)
	}
}

func TestAttachedFrames(t *testing.T) {
	k := newKernel(t).join(wifi.InterfaceTypeAdHoc)
	d := k.claim(Config{Attach: "wlan0"}, radio.Request{})
	must(t, d.Send(radio.Frame{Body: []byte("a")}))
	says(t, hex.EncodeToString(<-k.socket.out), "ffffffffffff"+"020000000001"+"88b561")
	k.expect(d, "gone")
	k.socket.in <- unhex("ffffffffffff 020000000002 88b5 62")
	k.expect(d, "b at -61 dBm")
}

func TestTheFilterPassesOnlyAirloopsFrames(t *testing.T) {
	// The first two instructions ask the kernel for the packet's direction.
	vm, err := bpf.NewVM(ownFrames[2:])
	must(t, err)
	for want, packet := range map[int][]byte{
		maxPacket: onAir(tapHeard, peer, broadcastAddress, 1, "x"),
		0:         append(slices.Clone(tapHeard), beacon(peer)...),
	} {
		if got, _ := vm.Run(packet); got != want {
			t.Errorf("%x gives %d, want %d", packet, got, want)
		}
	}
}

func TestDamagedPacketsStayInBounds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		packet := onAir(tapHeard, peer, broadcastAddress, 1, "body")
		for range rapid.IntRange(0, 4).Draw(t, "changes") {
			packet[rapid.IntRange(0, 15).Draw(t, "at")] = rapid.Byte().Draw(t, "to")
		}
		packet = slices.Clip(packet[:rapid.IntRange(0, len(packet)).Draw(t, "length")])
		if got := newMonitor(ownAddress).unwrap(packet).body; !strings.HasPrefix("bodyFCS!", string(got)) {
			t.Fatalf("%x gives %q", packet, got)
		}
	})
}
