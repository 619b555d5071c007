package coded_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/internal/transport/transporttest"
	"github.com/airloop/airloop/radio"
)

// line is a source, a relay and a receiver that hears only the relay. The keys start with the value of relays.
func line(t *testing.T, delivery float64, keys string) *transporttest.Network {
	return transporttest.Start(t, fmt.Sprintf(`
duration: 60s
nodes: [a, b, c]
links: [{from: a, to: b, delivery: %v}, {from: b, to: c, delivery: %[1]v}]
flows: {f: {transport: coded, source: a, receivers: c, packet_size: 100B, generation: 16, relays: %s}}
`, delivery, keys), &coded.Descriptor)
}

// A relay that only passed on what it got would deliver 0.7 times 0.7. One that recodes reaches the min-cut, 0.7.
func TestARelayRecodesUpToTheMinCut(t *testing.T) {
	network := line(t, 0.7, "all, send_rate: 200pps")
	network.Advance(2 * time.Second)
	rate := network.Rates(20*time.Second, network.Flow("f", "c"))[0]
	if rate < 0.58*200 || rate > 0.72*200 {
		t.Errorf("%v packets a second arrive", rate)
	}
}

// Senders compare the times in a receiver's status with their own.
func TestAReceiversWrongClockDoesLittleHarm(t *testing.T) {
	for _, offset := range []time.Duration{-200 * time.Millisecond, 20 * time.Millisecond, 200 * time.Millisecond} {
		network := line(t, 0.7, "all, send_rate: 1000pps")
		network.Advance(time.Second)
		network.Node("c").Origin += offset
		network.Advance(2 * time.Second)
		rate := network.Rates(5*time.Second, network.Flow("f", "c"))[0]
		if rate < 0.58*1000 {
			t.Errorf("with a clock that is %v behind, %v packets a second arrive", offset, rate)
		}
	}
}

func TestATransferArrivesWholeAndThenAllAreSilent(t *testing.T) {
	network := line(t, 0.6, "all, size: 10kB")
	network.Advance(10 * time.Second)
	sink := network.Flow("f", "c").Sink
	if sink.Delivered != 100 || sink.Corrupt != 0 || sink.Completed == 0 {
		t.Fatalf("%d of 100 payloads came, and %d corrupt ones", sink.Delivered, sink.Corrupt)
	}
	sent := func() int64 { return network.Flow("f", "a").Counts().Sent + network.Flow("f", "b").Counts().Sent }
	before := sent()
	network.Advance(10 * time.Second)
	if after := sent(); after != before {
		t.Errorf("%d frames were sent after the end", after-before)
	}
}

func TestOnlyPacketsThatAddRankAreInnovative(t *testing.T) {
	network := line(t, 1, "all, size: 1600B")
	var frames [][]byte
	network.Lose = func(sent transporttest.Transmission) bool {
		frames = append(frames, slices.Clone(sent.Body))
		return true
	}
	network.Advance(time.Second)
	c := network.Flow("f", "c")
	for range 2 {
		for _, frame := range frames {
			c.Receive(0, transport.Air, frame)
		}
	}
	if heard := c.Counts().From.Of("a"); heard.Innovative != 16 || heard.Received <= 32 {
		t.Errorf("of a generation of 16, sent again and again, it counts %+v", heard)
	}
}

func TestANodeThatIsNoRelaySendsNothing(t *testing.T) {
	network := line(t, 1, "a")
	network.Advance(2 * time.Second)
	if network.Flow("f", "a").Counts().Sent == 0 {
		t.Error("the source sent nothing")
	}
	if sent := network.Flow("f", "b").Counts().Sent; sent != 0 {
		t.Errorf("b sent %d frames", sent)
	}
}

func TestAFrameThatIsCutShortIsMalformed(t *testing.T) {
	c := line(t, 1, "all").Flow("f", "c")
	c.Receive(1, transport.Air, []byte{1, 2, 3})
	if c.Drops.Dropped != 1 {
		t.Errorf("%d frames were dropped", c.Drops.Dropped)
	}
}

func TestOnlyRelaysSendWhenLinksAreProbed(t *testing.T) {
	network := line(t, 1, "[a, b], rate: 1pps")
	for name, want := range map[string]bool{"b": true, "c": false} {
		network.Node(name).IsProbing = true
		_, sends := network.Flow("f", name).Endpoint.Next(transport.Air, make([]byte, radio.MaxFrame))
		if sends != want {
			t.Errorf("%s sends: %v", name, sends)
		}
	}
}

func TestAPlannedSenderSendsItsCreditAndNoMore(t *testing.T) {
	network := line(t, 1, "needed, size: 1600B")
	timetable := &protocol.Timetable{Cycle: 10 * time.Millisecond, Turns: []protocol.SendingTurn{
		{Node: 0, Frames: 1.5, Hears: 1, Feeds: []int{2}},
	}}
	source := network.Flow("f", "a").Endpoint
	source.(transport.Follower).Follow(timetable)
	frames := 0
	for frames < 100 {
		if _, some := source.Next(transport.Air, make([]byte, radio.MaxFrame)); !some {
			break
		}
		frames++
	}
	if frames != 24 {
		t.Errorf("it sends %d frames for 16 payloads, with a credit of 1.5 for each", frames)
	}
}
