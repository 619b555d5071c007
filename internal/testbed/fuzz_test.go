package testbed

import (
	"context"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/wire"
)

const everyTransport = `{duration: 3s, nodes: [s, a, b, r], wires: [
	{between: [s, a], capacity: 400pps}, {between: [s, b], capacity: 400pps}, {between: [a, r], capacity: 400pps}, {between: [b, r], capacity: 400pps}], flows: {
	multirate: {transport: multirate, source: s, receivers: [a, r], rate: 50pps, packet_size: 16B},
	elastic: {transport: elastic, source: s, receivers: r, packet_size: 16B},
	layered: {transport: layered, source: s, receivers: [a, r], layers: [20pps, 20pps], packet_size: 16B},
	trees: {transport: multipath, source: s, receivers: [a, r], trees: [[[s, a, r]], [[s, b, r]]], packet_size: 16B, generation: 4},
	roaming: {transport: multipath, source: s, receivers: [a, r], packet_size: 16B, generation: 4},
	chunked: {transport: chunked, source: s, receivers: [a, r], size: 100B, files: 99, chunk_size: 48B, packet_size: 16B, handover: true}},
	congestion: {queue: 4}, events: [{at: 0.5s, node: r, down: true}, {at: 2s, node: r, down: false}]}`

// Frames are damaged in a run that is going, so that they meet agents in every state. The run must come to its end.
func FuzzDamagedFrames(f *testing.F) {
	for seed := range uint64(12) {
		f.Add(seed, uint8(5*seed))
	}
	f.Fuzz(func(t *testing.T, seed uint64, percent uint8) {
		tr, random := inline(t, everyTransport), rand.New(rand.NewPCG(seed, 0))
		tr.World.WireFate = func(frame []byte) []time.Duration {
			for body := frame[wire.HeaderSize:]; random.IntN(256) < min(int(percent), 200); {
				at := random.IntN(len(body))
				switch random.IntN(4) {
				case 0:
					body[at] = byte(random.Uint32())
				case 1:
					body[at] ^= 1 << random.IntN(8)
				case 2:
					body[at] = 0xff
				default:
					h, _ := wire.ParseHeader(frame)
					h.Flow = random.IntN(len(tr.Experiment.Flows))
					h.Put(frame)
				}
			}
			return []time.Duration{0}
		}
		if tr.Virtual.Run(context.Background(), tr.Job); tr.Summary.Elapsed < 3 {
			t.Errorf("the run ended after %v s: %s", tr.Summary.Elapsed, tr.Summary.Error)
		}
	})
}
