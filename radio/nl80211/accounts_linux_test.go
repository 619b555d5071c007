package nl80211

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/radio"
)

// A fate is what a listener is told of a frame. The zero one says nothing.
type fate struct {
	receipt  radio.Receipt
	attempts int
}

// An audit is a port whose driver is the test. It is the port's listener.
type audit struct {
	*port
	socket *scriptedSocket
	posted chan func()
	// renumbers says that the kernel replaces sequence numbers.
	renumbers bool

	statuses [][]byte // by frame
	truth    []fate
	told     []fate
}

func newAudit(sequence uint16, renumbers bool) *audit {
	a := &audit{socket: newScriptedSocket(), posted: make(chan func(), 1024), renumbers: renumbers}
	m := newMonitor(ownAddress)
	m.sequence = sequence
	m.renumbered = renumbers
	a.port = newPort(a.socket, m, a, func(work func()) bool {
		a.posted <- work
		return true
	})
	return a
}

func (a *audit) Received([]byte, *radio.Power) {}

func (a *audit) Sent(receipt radio.Receipt) {
	a.told = append(a.told, fate{receipt: receipt, attempts: a.attempts})
}

// settle runs what the port posts, until it has nothing more to do.
func (a *audit) settle() {
	for synctest.Wait(); len(a.posted) > 0; synctest.Wait() {
		work := <-a.posted
		work()
	}
}

func (a *audit) wait(span time.Duration) {
	const step = 25 * time.Millisecond
	for range span / step {
		time.Sleep(step)
		a.settle()
	}
}

// sendFrame gives each frame a number of attempts that no other has, and prepares its status.
func (a *audit) sendFrame(to radio.Address, failed bool) error {
	index := len(a.truth)
	if err := a.send(radio.Frame{To: to, Body: fmt.Append(nil, index)}, frameTime{expected: time.Millisecond}); err != nil {
		return err
	}
	a.settle()
	injected := <-a.socket.out
	frame := injected[injected[2]:]
	if a.renumbers {
		frame[22], frame[23] = 0, 0
	}
	tap := slices.Clone(tapSent)
	truth := fate{receipt: radio.Acknowledged, attempts: index + 1}
	if failed {
		tap = slices.Clone(tapFailed)
		truth.receipt = radio.Unacknowledged
	}
	if to == (radio.Address{}) {
		truth.receipt = radio.Unconfirmed
	}
	tap[len(tap)-1] = byte(index) // the retries
	a.truth = append(a.truth, truth)
	a.statuses = append(a.statuses, slices.Concat(tap, frame))
	return nil
}

func (a *audit) giveStatus(index int) {
	a.socket.in <- a.statuses[index]
	a.settle()
}

// drawAudit begins near the wrap of the sequence numbers.
func drawAudit(t *rapid.T) *audit {
	sequence := rapid.Uint16Range(4070, 4095).Draw(t, "sequence")
	return newAudit(sequence, rapid.Bool().Draw(t, "renumbers"))
}

func (a *audit) sendDrawn(t *rapid.T) {
	addresses := []radio.Address{{}, peer, {2, 0, 0, 0, 0, 3}}
	if err := a.sendFrame(rapid.SampledFrom(addresses).Draw(t, "to"), rapid.Bool().Draw(t, "failed")); err != nil {
		t.Fatal(err)
	}
}

// Any status may be lost, late, out of order or repeated.
func TestNoFrameEverGetsAnothersFate(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			a := drawAudit(t)
			defer a.close()
			a.sendDrawn(t)
			for range rapid.IntRange(1, 100).Draw(t, "steps") {
				step := rapid.SampledFrom([]string{"send", "send", "status", "status", "wait"}).Draw(t, "step")
				switch {
				case step == "send" && len(a.truth)-len(a.told) < queueLength:
					a.sendDrawn(t)
				case step == "status":
					a.giveStatus(len(a.truth) - rapid.IntRange(1, len(a.truth)).Draw(t, "frames ago"))
				default:
					a.wait(time.Duration(rapid.IntRange(25, 600).Draw(t, "ms")) * time.Millisecond)
				}
			}
			a.wait(time.Second)
			if len(a.told) != len(a.truth) {
				t.Fatalf("%d frames got %d receipts", len(a.truth), len(a.told))
			}
			for i, told := range a.told {
				if told != a.truth[i] && told != (fate{}) {
					t.Fatalf("frame %d was %+v, and is said to be %+v", i, a.truth[i], told)
				}
			}
		})
	})
}

// A driver may have a queue for each address, so statuses keep their order only within one.
func TestALostStatusCostsNoOtherFrameItsOwn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			a := drawAudit(t)
			defer a.close()
			queues := map[radio.Address][]int{}
			var turns []radio.Address
			for index := range rapid.IntRange(1, queueLength).Draw(t, "frames") {
				a.sendDrawn(t)
				to := receiverOf(a.statuses[index][len(tapSent):])
				queues[to] = append(queues[to], index)
				turns = append(turns, to)
			}
			want := slices.Clone(a.truth)
			for _, to := range rapid.Permutation(turns).Draw(t, "turns") {
				index := queues[to][0]
				queues[to] = queues[to][1:]
				if rapid.Bool().Draw(t, "lost") {
					want[index] = fate{}
				} else {
					a.giveStatus(index)
				}
			}
			a.wait(time.Second)
			if !slices.Equal(a.told, want) {
				t.Fatalf("got %v, want %v", a.told, want)
			}
		})
	})
}

func TestAnOvertakenFrameIsSoonGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAudit(0, false)
		defer a.close()
		must(t, a.sendFrame(radio.Address{}, false), a.sendFrame(peer, false))
		a.giveStatus(1)
		a.wait(100 * time.Millisecond)
		if want := []fate{{}, {receipt: radio.Acknowledged, attempts: 2}}; !slices.Equal(a.told, want) {
			t.Errorf("got %v, want %v", a.told, want)
		}
	})
}

func TestAnOldKernelsStatusIsKnownByItsBody(t *testing.T) {
	k := kernelWith(t, ath9kOn44, ownAddress)
	d := k.claim(Config{}, radio.Request{})
	must(t, d.Send(radio.Frame{Body: []byte("a"), To: peer}), d.Send(radio.Frame{Body: []byte("b"), To: peer}))
	// The kernel has given the second frame the number that was meant for the first.
	k.socket.in <- onAir(tapFailed, ownAddress, peer, 1, "b")
	k.expect(d, "gone", "unacknowledged")
}
