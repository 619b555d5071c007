package runs

import (
	"bytes"
	"context"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
)

const everyTransport = `
duration: 3s
nodes: [s, a, b, r]
wires:
  - {between: [s, a], capacity: 400pps}
  - {between: [s, b], capacity: 400pps}
  - {between: [a, r], capacity: 400pps}
  - {between: [b, r], capacity: 400pps}
flows:
  multirate: {transport: multirate, source: s, receivers: [a, r], rate: 50pps, packet_size: 16B}
  elastic: {transport: elastic, source: s, receivers: r, packet_size: 16B}
  layered: {transport: layered, source: s, receivers: [a, r], layers: [20pps, 20pps], packet_size: 16B}
  trees:
    transport: multipath
    source: s
    receivers: [a, r]
    trees: [[[s, a, r]], [[s, b, r]]]
    packet_size: 16B
    generation: 4
  roaming: {transport: multipath, source: s, receivers: [a, r], packet_size: 16B, generation: 4}
  chunked:
    transport: chunked
    source: s
    receivers: [a, r]
    size: 100B
    files: 99
    chunk_size: 48B
    packet_size: 16B
    handover: true
congestion: {queue: 4}
events:
  - {at: 0.5s, node: r, down: true}
  - {at: 2s, node: r, down: false}
`

// Frames are damaged in a run that is going, so that they meet agents in every state. The run must come to its end.
func FuzzDamagedFrames(f *testing.F) {
	for seed := range uint64(12) {
		f.Add(seed, uint8(5*seed))
	}
	f.Fuzz(func(t *testing.T, seed uint64, damage uint8) {
		tr := inline(t, everyTransport)
		random := rand.New(rand.NewPCG(seed, 0))
		tr.World.WireFate = func(frame []byte) []time.Duration {
			// Each further fault has a chance of damage in 256, which is capped so that the loop ends soon.
			body := frame[protocol.HeaderSize:]
			for random.IntN(256) < min(int(damage), 200) {
				at := random.IntN(len(body))
				switch random.IntN(4) {
				case 0:
					body[at] = byte(random.Uint32())
				case 1:
					body[at] ^= 1 << random.IntN(8)
				case 2:
					body[at] = 0xff
				default:
					h, _ := protocol.ParseHeader(frame)
					h.Flow = random.IntN(len(tr.Experiment.Flows))
					h.Put(frame)
				}
			}
			return []time.Duration{0}
		}
		tr.Virtual.Run(context.Background(), tr.Job)
		if tr.Summary.Elapsed < 3 {
			t.Errorf("the run ended after %v s: %s", tr.Summary.Elapsed, tr.Summary.Error)
		}
	})
}

// These match the values in a JSON message that can be replaced: scalars, and lists or objects that hold no others.
var (
	scalars   = regexp.MustCompile(`-?\d[\d.e+-]*|true|false`)
	innermost = regexp.MustCompile(`\[[^][]*\]|\{[^{}]*\}`)
)

var oddValues = []string{
	"0", "-1", "1", "2", "7", "65536", "9223372036854775807", "-9223372036854775808",
	"1e300", "-1e300", "1e-300",
	"null", "[]", "[null]", "[-1]", "[99]", "{}", `{"r":null}`, "true",
}

// In some messages one value is replaced by an odd one. The run may fail, but nothing may panic or hang.
func FuzzDamagedMessages(f *testing.F) {
	for seed := range uint64(12) {
		f.Add(seed, uint8(10*seed))
	}
	for _, found := range []uint64{73, 75, 353, 991} {
		f.Add(found, uint8(10*found))
	}
	f.Fuzz(func(t *testing.T, seed uint64, damage uint8) {
		placement := []string{"controller", "nodes"}[seed%2]
		tr := inline(t, everyTransport, "radio={power: 5dBm}",
			"allocator={method: broyden}", "allocator.placement="+placement,
			"flows.coded={transport: coded, source: s, receivers: r}",
			"flows.coded.send_rate=50pps", "flows.coded.packet_size=16B", "flows.coded.generation=4")
		random := rand.New(rand.NewPCG(seed, 0))
		tr.Bus.Tamper = func(_ string, payload []byte) []byte {
			if random.IntN(1024) >= int(damage) {
				return payload
			}
			values := slices.Concat(scalars.FindAllIndex(payload, -1), innermost.FindAllIndex(payload, -1))
			span := pick(random, values...)
			return slices.Concat(payload[:span[0]], []byte(pick(random, oddValues...)), payload[span[1]:])
		}
		tr.Virtual.Run(context.Background(), tr.Job)
		tr.Summary.JSON()
		tr.Clock.Advance(2 * agenthost.DefaultPatience)
		tr.expectRestored()
	})
}

func TestMalformedInputIsCountedAndDropped(t *testing.T) {
	t.Parallel()
	clean := inline(t, everyTransport).run()
	tr := inline(t, everyTransport)
	junk := [][]byte{
		[]byte("{"),
		[]byte(`{"version":2}`),
		[]byte(`{"version":1,"run":7}`),
		[]byte(`{"version":1}` + strings.Repeat(" ", protocol.MaxMessage)),
	}
	tr.Clock.After(time.Second, func() {
		for _, payload := range junk {
			tr.Bus.Publish(protocol.DefaultPrefix.Report("a"), payload)
			tr.Bus.Publish(protocol.DefaultPrefix.Command("b"), payload)
		}
		// One that is no frame, one of no flow, and one for each flow that is too short.
		tr.World.WiredSocket(0).Send("emulated/a", []byte("junk"))
		for flow := range len(tr.Experiment.Flows) + 1 {
			frame := bytes.Repeat([]byte{0x7e}, protocol.HeaderSize+2)
			protocol.Header{Run: protocol.RunTag("virtual-1"), Flow: flow, To: 1}.Put(frame)
			tr.World.WiredSocket(0).Send("emulated/a", frame)
		}
	})
	tr.endsAs(results.Completed)
	a, b := tr.Summary.Nodes["a"], tr.Summary.Nodes["b"]
	frames := int64(len(tr.Experiment.Flows) + 2)
	if a.MalformedSent != 4 || b.MalformedReceived != 4 || a.MalformedReceived != frames {
		t.Errorf("a sent %d and got %d of %d, and b got %d",
			a.MalformedSent, a.MalformedReceived, frames, b.MalformedReceived)
	}
	if !reflect.DeepEqual(tr.Summary.Flows, clean.Summary.Flows) ||
		!strings.Contains(strings.Join(tr.Summary.Warnings, "\n"), "malformed") {
		t.Errorf("the flows differ, or the warnings are only %q", tr.Summary.Warnings)
	}
}
