package emulator

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/loop"
	"pgregory.net/rapid"
)

// udpPacket is one of the flow that has that source port.
func udpPacket(port uint16, number uint32, bytes int) *packet {
	p := &packet{envelope: envelope{etherType: 0x0800, number: number}}
	p.Body = make([]byte, bytes)
	p.Body[9] = 17
	binary.BigEndian.PutUint16(p.Body[20:], port)
	return p
}

func portOf(p *packet) uint16 { return binary.BigEndian.Uint16(p.Body[20:]) }

func TestAFairQueueKeepsEachFlowWholeAndInOrder(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		q := newFairQueue(new(loop.Clock))
		waiting := map[uint16][]uint32{}
		take := func() {
			p := q.next()
			if own := waiting[portOf(p)]; len(own) == 0 || own[0] != p.number {
				r.Fatalf("packet %d came before %v", p.number, own)
			}
			waiting[portOf(p)] = waiting[portOf(p)][1:]
		}
		for number := range rapid.Uint32Range(1, 200).Draw(r, "packets") {
			port := rapid.Uint16Range(1, 5).Draw(r, "port")
			waiting[port] = append(waiting[port], number)
			q.add(udpPacket(port, number, rapid.IntRange(28, 1500).Draw(r, "bytes")))
			if rapid.Bool().Draw(r, "sends") {
				take()
			}
		}
		for q.length > 0 {
			take()
		}
		for port, left := range waiting {
			if len(left) > 0 {
				r.Fatalf("flow %d lost %v", port, left)
			}
		}
	})
}

func TestFlowsShareByBytesAndASparseOneGoesFirst(t *testing.T) {
	q := newFairQueue(new(loop.Clock))
	for range 250 {
		q.add(udpPacket(1, 0, 1500))
		q.add(udpPacket(2, 0, 500))
	}
	counts := map[uint16]int{}
	for range 200 {
		counts[portOf(q.next())]++
	}
	if counts[1] < 49 || counts[1] > 51 {
		t.Errorf("the flows sent %v packets", counts)
	}
	q.add(udpPacket(3, 0, 84))
	if port := portOf(q.next()); port != 3 {
		t.Errorf("flow %d went before the new one", port)
	}
}

func TestCoDelDropsByItsControlLaw(t *testing.T) {
	clock := new(loop.Clock)
	q := newFairQueue(clock)
	// One packet comes and one goes each millisecond, behind a queue of 100.
	number := uint32(0)
	for ; number < 100; number++ {
		q.add(udpPacket(1, number, 1500))
	}
	var drops []int64
	for expected := uint32(0); len(drops) < 4; number++ {
		clock.Advance(time.Millisecond)
		q.add(udpPacket(1, number, 1500))
		p := q.next()
		if p.number != expected {
			drops = append(drops, clock.Now().Milliseconds())
		}
		expected = p.number + 1
	}
	// The delay passes 20 ms at 20 ms. Drops follow after 100 ms, and then after 100 ms / √1, √2 and √3.
	if want := []int64{120, 220, 291, 349}; !slices.Equal(drops, want) {
		t.Errorf("it drops at %v ms, want %v", drops, want)
	}
}

func TestAFloodLosesOnlyItsOwnPackets(t *testing.T) {
	q := newFairQueue(new(loop.Clock))
	q.add(udpPacket(0, 0, 84))
	for i := range 10 * queueLimit {
		q.add(udpPacket(1+uint16(i%20), 0, 1500))
	}
	if q.length != queueLimit || portOf(q.next()) != 0 {
		t.Errorf("it holds %d packets, or has lost the first", q.length)
	}
}
