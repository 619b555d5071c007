package market_test

import (
	"bytes"
	"encoding/hex"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/transporttest"
)

const testPacket market.PacketType = 7

func packetOf(values ...float64) market.ControlPacket {
	return market.ControlPacket{Type: testPacket, Values: values}
}

// collect returns the values of all the control packets that come to a script.
func collect(s *script) *[]float64 {
	values := new([]float64)
	s.Handle(testPacket, func(_ int, p market.ControlPacket) { *values = append(*values, p.Values...) })
	return values
}

// intercept loses every frame, and returns their bodies.
func intercept(r *rig) *[][]byte {
	bodies := new([][]byte)
	r.Lose = func(sent transporttest.Transmission) bool {
		*bodies = append(*bodies, sent.Body)
		return true
	}
	return bodies
}

// Agents of different releases exchange these bytes.
func TestAControlPacketsBytes(t *testing.T) {
	r := startRig(t, oneWire)
	bodies := intercept(r)
	r.Advance(0x1234)
	packet := market.ControlPacket{Type: testPacket, Echo: 0x56, Values: []float64{1.5, -1, math.Inf(1)}}
	r.script("f", "a").SendToNeighbour(b, packet)
	r.Advance(time.Millisecond)

	// The kind, the type, the two times, and then 1.5, 0 and the largest float32.
	const header = "01" + "07" + "0000000000001234" + "0000000000000056"
	want, _ := hex.DecodeString(header + "3fc00000" + "00000000" + "7f7fffff")
	if len(*bodies) != 1 || !bytes.Equal((*bodies)[0], want) {
		t.Errorf("it sent %x, want %x", *bodies, want)
	}
}

func TestAControlPacketWithAnImpossibleValueIsMalformed(t *testing.T) {
	r := startRig(t, oneWire)
	got := collect(r.script("f", "b"))
	const header = "0107" + "0000000000000000" + "0000000000000000"
	values := []string{"bf800000", "7f800000", "7fc00000", "3f80"} // -1, +Inf, NaN, and half of a value
	for _, value := range values {
		body, _ := hex.DecodeString(header + value)
		r.Flow("f", "b").Receive(a, 0, body)
	}
	if dropped := r.Node("b").Drops.Dropped; dropped != int64(len(values)) || *got != nil {
		t.Errorf("%d of %d were dropped, and %v taken", dropped, len(values), *got)
	}
}

func TestTheNewestControlPacketGoesAheadOfData(t *testing.T) {
	r := startRig(t, oneWire)
	source := r.script("f", "a")
	got := collect(r.script("f", "b"))
	source.fill(b, 10)
	source.SendToNeighbour(b, packetOf(1))
	source.SendToNeighbour(b, packetOf(2))
	r.Advance(time.Millisecond) // a data packet takes 10 ms
	if !slices.Equal(*got, []float64{2}) {
		t.Errorf("%v arrived, want only 2", *got)
	}
}

func TestAnOvertakenControlPacketIsDroppedUnlessItsSenderRestarted(t *testing.T) {
	r := startRig(t, oneWire)
	got := collect(r.script("f", "b"))
	bodies := intercept(r)
	for i, gap := range []time.Duration{time.Second, 2 * time.Minute, time.Second} {
		r.script("f", "a").SendToNeighbour(b, packetOf(float64(i)))
		r.Advance(gap)
	}
	for _, i := range []int{1, 0, 2, 0} {
		r.Flow("f", "b").Receive(a, 0, (*bodies)[i])
	}
	// Packet 0 is a second older than 1, and two minutes older than 2.
	if want := []float64{1, 2, 0}; !slices.Equal(*got, want) {
		t.Errorf("%v were taken, want %v", *got, want)
	}
}

func TestAControlPacketAgainstAOneWayLinkTakesTheControlPlane(t *testing.T) {
	r := startRig(t, `
duration: 10s
nodes: [a, b, c]
medium: {model: table}
links: [{from: a, to: b}, {from: a, to: c}]
flows: {f: {transport: elastic, source: a, receivers: b}}`)
	atSource, atOther := collect(r.script("f", "a")), collect(r.script("f", "c"))
	r.script("f", "b").SendToNeighbour(a, packetOf(5))
	r.Advance(interval)
	if !slices.Equal(*atSource, []float64{5}) || *atOther != nil || r.Flow("f", "b").Counts().Sent != 0 {
		t.Errorf("the source got %v and another node %v", *atSource, *atOther)
	}
}
