package emulator_test

import (
	"encoding/binary"
	"fmt"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/radio"
)

// A numbered radio sends frames that count up, as many at once as it takes.
type numbered struct {
	*emulator.Radio
	t            *testing.T
	to           radio.Address
	sent, unsent int
	receipts     []radio.Receipt
	got          []int
}

func (n *numbered) fill() {
	for n.unsent > 0 && n.sent-len(n.receipts) < n.Capabilities().Queue {
		body := binary.BigEndian.AppendUint32(make([]byte, bodySize-4), uint32(n.sent))
		n.sent++
		n.unsent--
		must(n.t, n.Send(radio.Frame{Body: body, To: n.to}))
	}
}

func (n *numbered) Received(body []byte, _ *radio.Power) {
	n.got = append(n.got, int(binary.BigEndian.Uint32(body[bodySize-4:])))
}

func (n *numbered) Sent(receipt radio.Receipt) {
	n.receipts = append(n.receipts, receipt)
	n.fill()
}

func TestAggregatedFramesArriveOnceInOrderAndAsTheirReceiptsSay(t *testing.T) {
	const frames = 400
	rapid.Check(t, func(r *rapid.T) {
		keys := fmt.Sprintf("seed: %d\nnodes: {a: {at: [0, 0]}, b: {at: [%d, 0]}}\nmedium: {model: wifi, fading: rayleigh}",
			rapid.IntRange(1, 1000).Draw(r, "seed"), rapid.IntRange(5, 30).Draw(r, "metres"))
		clock := new(loop.Clock)
		world := emulator.New(parse(t, keys), clock)
		var radios []*numbered
		for i, mode := range []radio.Mode{radio.Station, radio.AccessPoint} {
			n := &numbered{Radio: world.Radio(i), t: t}
			_, err := n.Claim(radio.Request{Network: radio.Network{Mode: mode, SSID: "lab"}}, n)
			must(t, err)
			must(t, n.SetStandard(radio.HT))
			must(t, n.SetMCS(radio.MCS(rapid.IntRange(0, 7).Draw(r, "mcs"))))
			must(t, n.SetRetries(rapid.IntRange(1, 7).Draw(r, "attempts")))
			must(t, n.SetRTS(rapid.SampledFrom([]radio.RTSThreshold{radio.AlwaysRTS, radio.NeverRTS}).Draw(r, "rts")))
			radios = append(radios, n)
		}
		for i, n := range radios {
			n.to = radios[1-i].Capabilities().Address
			n.unsent = frames
			n.fill()
		}
		for clock.Now() < time.Minute && len(radios[0].receipts)+len(radios[1].receipts) < 2*frames {
			clock.Step()
		}

		for i, sender := range radios {
			if len(sender.receipts) != frames {
				r.Fatalf("radio %d has %d receipts", i, len(sender.receipts))
			}
			arrived := map[int]bool{}
			last := -1
			for _, number := range radios[1-i].got {
				if number <= last {
					r.Fatalf("frame %d came after %d", number, last)
				}
				last = number
				arrived[number] = true
			}
			for number, receipt := range sender.receipts {
				if receipt == radio.Acknowledged && !arrived[number] {
					r.Fatalf("frame %d was acknowledged, and never passed on", number)
				}
			}
		}
	})
}
