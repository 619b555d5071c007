package udp

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/loop"
)

func TestFramesArriveWholeAndInOrderHoweverTheyAreJoined(t *testing.T) {
	l, loopback := loop.NewReal(), netip.MustParseAddrPort("127.0.0.1:0")
	defer l.Close()
	var sockets [3]*WiredSocket
	var arrived [3]chan []byte
	for i := range sockets {
		socket, err := NewWiredSocket(loopback, l)
		if err != nil {
			t.Fatal(err)
		}
		defer socket.Release()
		sockets[i], arrived[i] = socket, make(chan []byte, 1000)
		l.Do(func() { socket.Open(func(_ string, frame []byte) { arrived[i] <- slices.Clone(frame) }) })
	}
	rapid.Check(t, func(t *rapid.T) {
		var frames [][]byte
		var peers []int
		for range rapid.IntRange(1, 3).Draw(t, "bursts") {
			length, peer := rapid.SampledFrom([]int{1, 20, 1013}).Draw(t, "length"), rapid.IntRange(1, 2).Draw(t, "peer")
			for range rapid.IntRange(1, 70).Draw(t, "frames") {
				frames, peers = append(frames, bytes.Repeat([]byte{byte(len(frames))}, length)), append(peers, peer)
			}
		}
		l.Do(func() {
			for i, frame := range frames {
				sockets[0].Send(sockets[peers[i]].Address(), frame)
			}
		})
		for i, want := range frames {
			select {
			case got := <-arrived[peers[i]]:
				if !bytes.Equal(got, want) {
					t.Fatalf("frame %d came as %d bytes of %d", i, len(got), got[0])
				}
			case <-time.After(10 * time.Second):
				t.Fatalf("frame %d never came", i)
			}
		}
	})
}
