package nl80211

import (
	"bytes"
	"testing"
	"time"

	"github.com/airloop/airloop/radio"
)

func TestACapturePassesOnWhatTheMonitorSeesUntilTheRadioIsRestored(t *testing.T) {
	for name, request := range map[string]radio.Request{
		"with airloop's own monitor": {},
		"beside an ad hoc interface": labNetwork(radio.AdHoc),
	} {
		t.Run(name, func(t *testing.T) {
			k := newKernel(t)
			before := k.state()
			d := k.claim(Config{}, request)
			var got []byte
			var gotSent bool
			must(t, d.StartCapture(func(packet []byte, _ time.Duration, sent bool) {
				got = packet
				gotSent = sent
			}))

			for _, frame := range []struct {
				packet []byte
				sent   bool
			}{
				{packet: onAir(tapHeard, peer, ownAddress, 1, "heard")},
				{packet: onAir(tapSent, ownAddress, peer, 2, "sent"), sent: true},
			} {
				got = nil
				k.captureSocket.in <- frame.packet
				for got == nil {
					k.runPosted()
				}
				if !bytes.Equal(got, frame.packet) || gotSent != frame.sent {
					t.Errorf("got %x, sent %v; want %x, sent %v", got, gotSent, frame.packet, frame.sent)
				}
			}

			must(t, d.Restore())
			select {
			case <-k.captureSocket.closed:
			default:
				t.Error("the capture's socket is still open")
			}
			says(t, k.state(), before)
			says(t, d.StartCapture(nil), errRestored.Error())
		})
	}
}

// runPosted waits for the device to post some work, and does it.
func (k *kernel) runPosted() {
	k.t.Helper()
	select {
	case work := <-k.posted:
		work()
	case <-time.After(30 * time.Second):
		k.t.Fatal("nothing was posted")
	}
}
