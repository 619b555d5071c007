package nl80211

import (
	"bytes"
	"testing"

	"github.com/airloop/airloop/radio"
)

func FuzzCapturedFrames(f *testing.F) {
	self := ownAddress
	first, _ := newMonitor(peer).wrap(nil, radio.Frame{Body: []byte("hello")})
	second, _ := newMonitor(peer).wrap(nil, radio.Frame{Body: []byte("hello"), To: self, Rate: 6 * radio.Mbps})
	f.Add(first)
	f.Add(second)
	// Two words of presence, a time stamp that needs alignment, flags and a signal.
	f.Add([]byte{0, 0, 26, 0, 0x23, 0, 0, 0x80, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 0x10, 0xc4, 8, 0})
	f.Fuzz(func(t *testing.T, packet []byte) {
		attached := &ethernet{self: self, signals: func(radio.Address) (radio.Power, bool) { return 0, false }}
		for _, framing := range []framing{newMonitor(self), attached} {
			if a := framing.unwrap(packet); !bytes.Contains(packet, a.body) || a.signal < -128 || a.signal > 127 {
				t.Errorf("%T made up %+v", framing, a)
			}
		}
		wrapped, _ := newMonitor(peer).wrap(nil, radio.Frame{Body: packet})
		if got := newMonitor(self).unwrap(wrapped); !bytes.Equal(got.body, packet) {
			t.Errorf("as a body it comes back as %x", got.body)
		}
	})
}
