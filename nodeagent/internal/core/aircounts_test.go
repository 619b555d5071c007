package core

import (
	"maps"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/policy/routing"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/radio"
)

// An attemptCountingRadio says that every frame took the same number of attempts.
type attemptCountingRadio struct {
	radio.Device
	attempts int
}

func (r attemptCountingRadio) Attempts() int { return r.attempts }

// countingPort is node a's. Its neighbours are b and c.
func countingPort(device radio.Device) *airPort {
	return &airPort{
		port:   port{node: &transport.Node{Plan: &transport.Plan{Nodes: []string{"a", "b", "c"}}}},
		tuning: tuning{device: device, rate: 54 * radio.Mbps, sender: routing.Sender{Window: 15}},
		counts: map[int]*protocol.AirCounts{},
	}
}

func TestAFrameIsCountedByWhatTheRadioSaysOfIt(t *testing.T) {
	const (
		length = 1000 - protocol.HeaderSize
		took   = time.Millisecond
		// These are 802.11a's times for a body of 1000 bytes, at 54 and at 6 Mb/s.
		fastAirtime = 176 * time.Microsecond
		slowAirtime = 1408 * time.Microsecond
		// This adds DIFS, the mean backoff, SIFS and the acknowledgement.
		ideal = fastAirtime + (34+67.5+16+28)*1000*time.Nanosecond
	)
	data := transport.Frame{To: 1, Length: length, Payload: 900}
	for name, c := range map[string]struct {
		device  radio.Device
		frame   transport.Frame
		receipt radio.Receipt
		want    protocol.AirCounts
	}{
		"acknowledged at the third attempt": {
			device:  attemptCountingRadio{attempts: 3},
			frame:   data,
			receipt: radio.Acknowledged,
			want: protocol.AirCounts{
				Frames:    1,
				Confirmed: true,
				Counted:   1,
				Attempts:  3,
				Airtime:   3 * fastAirtime,
				Took:      took,
				Ideal:     ideal,
			},
		},
		"given up, by a driver that tells no retries": {
			device:  attemptCountingRadio{},
			frame:   data,
			receipt: radio.Unacknowledged,
			want:    protocol.AirCounts{Frames: 1, Confirmed: true, GivenUp: 1, Took: took},
		},
		"by a radio that tells nothing": {
			frame:   data,
			receipt: radio.Unconfirmed,
			want:    protocol.AirCounts{Frames: 1, Took: took, Ideal: ideal},
		},
		"without a payload, at a rate of its own": {
			device:  attemptCountingRadio{attempts: 1},
			frame:   transport.Frame{To: 1, Length: length, Rate: 6 * radio.Mbps},
			receipt: radio.Acknowledged,
			want:    protocol.AirCounts{Frames: 1, Confirmed: true, Counted: 1, Attempts: 1, Airtime: slowAirtime},
		},
		"a broadcast": {
			frame:   transport.Frame{To: protocol.Everyone, Length: length, Payload: 900},
			receipt: radio.Unconfirmed,
			want:    protocol.AirCounts{Frames: 1, Counted: 1, Attempts: 1, Airtime: fastAirtime},
		},
	} {
		p := countingPort(c.device)
		p.countFrame(c.frame, c.receipt, took)
		if got := *p.counts[c.frame.To]; got != c.want {
			t.Errorf("%s:\n got %+v\nwant %+v", name, got, c.want)
		}
	}
}

func TestTotalsGoByTheNeighboursNameAndBroadcastsByTheNodesOwn(t *testing.T) {
	p := countingPort(nil)
	for _, to := range []int{1, 2, 1, protocol.Everyone, 1, 2} {
		p.countFrame(transport.Frame{To: to}, radio.Unconfirmed, 0)
	}
	got := map[string]int64{}
	for name, counts := range p.totals() {
		got[name] = counts.Frames
	}
	if want := map[string]int64{"a": 1, "b": 3, "c": 2}; !maps.Equal(got, want) {
		t.Errorf("the frames are %v, want %v", got, want)
	}
}
