package core

import (
	"reflect"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

const flooding = `
duration: 100s
nodes: [a, b, c]
medium: {model: table}
links: [{from: a, to: b}, {from: b, to: a}]
flows:
  f: {transport: broadcast, source: a, receivers: b, packet_size: 1000B}
  g: {transport: broadcast, source: b, receivers: a}`

// flood starts a run on a radio that takes some frames, and gives no receipt by itself.
func flood(t *testing.T, queue int, settings setting.Values) *rig {
	r := newRig(t, flooding)
	r.radio.queue = queue
	r.plan.Set.Settings = settings
	r.mustJoin()
	r.round(1, time.Minute)
	r.clock.Advance(time.Millisecond)
	return r
}

func TestTheRadioIsGivenFramesFor4ms(t *testing.T) {
	for name, c := range map[string]struct {
		queue    int
		settings setting.Values
		want     int
	}{
		// With DIFS and the mean backoff, a frame takes 0.28 ms at 54 Mb/s, and 1.5 ms at 6.
		"at 54 Mb/s":            {queue: 32, settings: setting.Rate.To(54 * radio.Mbps), want: 15},
		"at 6 Mb/s":             {queue: 32, settings: setting.Rate.To(6 * radio.Mbps), want: 3},
		"two of 4.8 ms":         {queue: 32, settings: setting.ContentionWindow.To(1023), want: 2},
		"no more than it takes": {queue: 4, want: 4},
		"one while pacing":      {queue: 32, settings: setting.Backoff.To(2 * time.Millisecond), want: 1},
	} {
		if got := len(flood(t, c.queue, c.settings).radio.sentRates); got != c.want {
			t.Errorf("%s: it has %d frames, want %d", name, got, c.want)
		}
	}
}

// A card that sends at 1 Mb/s when told 54 would otherwise hold 130 ms of frames, and overrun its turn.
func TestTheQueueShrinksForARadioThatIsSlowerThanItsSetting(t *testing.T) {
	const receipts = 40
	r := flood(t, 32, setting.Rate.To(54*radio.Mbps))
	for range receipts {
		r.clock.Advance(8600 * time.Microsecond)
		r.radio.listener.Sent(radio.Unconfirmed)
	}
	if queued := len(r.radio.sentRates) - receipts; queued != 2 {
		t.Errorf("it has %d frames, want 2", queued)
	}
}

func TestPacingStartsWhenTheFrameHasGoneAndNotAtAnEarlyReceipt(t *testing.T) {
	waitWith := func(timeToGo time.Duration) time.Duration {
		r := flood(t, 32, setting.Backoff.To(2*time.Millisecond))
		began := r.clock.Now()
		r.radio.timeToGo = timeToGo
		r.radio.listener.Sent(radio.Unconfirmed)
		for len(r.radio.sentRates) < 2 && r.clock.Step() {
		}
		return r.clock.Now() - began
	}
	// Both runs have one seed, and so draw the same wait.
	if longer := waitWith(3*time.Millisecond) - waitWith(0); longer != 3*time.Millisecond {
		t.Errorf("the next frame came %v later, want 3ms", longer)
	}
}

func TestOnlyTheFinalReportHasTheBitRatesOfTheFrames(t *testing.T) {
	r := flood(t, 4, setting.Rate.To(18*radio.Mbps))
	fromB := protocol.Header{Run: protocol.RunTag("r"), Flow: 1, From: 1, To: protocol.Everyone}
	// A rate of 0 is one that the driver does not tell.
	for _, rate := range []radio.BitRate{6 * radio.Mbps, 0, radio.OtherRate, 6 * radio.Mbps} {
		r.radio.receivedRate = rate
		r.hear(fromB, make([]byte, 100), -60)
	}
	r.round(2, time.Minute)
	final := r.ask(protocol.Command{Run: "r", Seq: 2, Stop: true}).Final

	want := &protocol.RateCounts{
		Sent:  protocol.FramesByRate{{Rate: 18 * radio.Mbps, Frames: 4}},
		Heard: map[int]protocol.FramesByRate{1: {{Rate: 6 * radio.Mbps, Frames: 2}, {Rate: radio.OtherRate, Frames: 1}}},
	}
	if !reflect.DeepEqual(final.Rates, want) {
		t.Errorf("got %+v, want %+v", final.Rates, want)
	}
	if len(r.reports) != 1 || r.reports[0].Rates != nil {
		t.Errorf("the rounds' reports are %+v", r.reports)
	}
}
