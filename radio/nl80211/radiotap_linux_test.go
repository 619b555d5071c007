package nl80211

import (
	"slices"
	"testing"

	"github.com/airloop/airloop/radio"
)

// An attemptRecorder asks for the attempts at each frame while it is told that the frame has gone.
type attemptRecorder struct {
	radio.Listener
	counter  radio.AttemptCounter
	attempts []int
}

func (r *attemptRecorder) Sent(radio.Receipt) {
	r.attempts = append(r.attempts, r.counter.Attempts())
}

func TestAttemptsAreTheRetriesInTheStatusAndOneMore(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, radio.Request{})
	r := &attemptRecorder{counter: d}
	d.port.listener = r
	for i, tap := range [][]byte{
		tapSent,
		tapFailed,
		unhex("0000 0c00 04800000 6c 00 0000"), // The driver gives no retries.
		unhex("0000 0e00 04800300 6c 00 0000 05 02"), // Five RTS retries come before the two of the data.
	} {
		must(t, d.Send(radio.Frame{Body: []byte("a"), To: peer}))
		<-k.socket.out
		k.socket.in <- onAir(tap, ownAddress, peer, uint16(i+1), "a")
		for len(r.attempts) <= i {
			work := <-k.posted
			work()
		}
	}
	if want := []int{1, 7, 0, 3}; !slices.Equal(r.attempts, want) {
		t.Errorf("the attempts are %v, want %v", r.attempts, want)
	}
	if got := d.Attempts(); got != 0 {
		t.Errorf("%d attempts are left over for a frame whose status never comes", got)
	}
}
