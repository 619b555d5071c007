package runs

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/testbed/emulation"
	"github.com/airloop/airloop/internal/transport/chunked"
)

// expectComplete checks that receivers got all of a flow's packets, once each, by a time in seconds.
func (tr *trial) expectComplete(packets int64, by float64, flow string, nodes ...string) *trial {
	tr.Helper()
	for _, node := range nodes {
		r := tr.receiver(flow, node)
		if *r.Delivered != packets || *r.Corrupt > 0 || r.Completed == 0 || r.Completed > by {
			tr.Errorf("%s at %s: %d of %d packets, %d corrupt, complete at %v s; %+v",
				flow, node, *r.Delivered, packets, *r.Corrupt, r.Completed, tr.chunks(flow))
		}
	}
	return tr
}

func (tr *trial) chunks(flow string) results.Chunks { return *tr.Summary.Flows[flow].Chunks }

// withFolder allows files, and puts one of random bytes there.
func (tr *trial) withFolder(size int) (folder string, content []byte) {
	folder = tr.TempDir()
	content = make([]byte, size)
	rand.NewChaCha8([32]byte{byte(size)}).Read(content)
	if err := os.WriteFile(filepath.Join(folder, "data.bin"), content, 0o666); err != nil {
		tr.Fatal(err)
	}
	tr.Virtual = testbed.NewVirtual(tr.Experiment, folder)
	return folder, content
}

// restartAgent ends a node's agent with all that it holds, and starts another later.
func (tr *trial) restartAgent(node int, at, back time.Duration) {
	tr.Clock.After(at, func() {
		config := tr.Agents[node].Config()
		tr.Agents[node].Close()
		config.World = emulator.Digest(tr.Experiment)
		tr.Clock.After(back-at, func() { tr.Agents[node] = emulation.NewAgent(config, tr.Clock, tr.Bus) })
	})
}

func filesIn(folder string) (names []string) {
	filepath.WalkDir(folder, func(path string, entry os.DirEntry, _ error) error {
		if !entry.IsDir() {
			names = append(names, filepath.ToSlash(strings.TrimPrefix(path, folder)))
		}
		return nil
	})
	return names
}

const chain = `
duration: 40s
nodes: [s, a, b, r, q]
wires:
  - {between: [s, a], capacity: 20Mbps, delay: 2ms}
  - {between: [a, b], capacity: 5Mbps, delay: 10ms}
  - {between: [b, r], capacity: 2Mbps, delay: 1ms}
  - {between: [b, q], capacity: 2Mbps}
flows:
  f: {transport: chunked, source: s, receivers: r, size: 1MB, chunk_size: 16kB}
`

func TestFilesSurviveLossDuplicationReorderingAndADeadRelay(t *testing.T) {
	onNetworks(t, 8, func(t *testing.T, n *network) {
		reliability := pick(n.Rand, "nack", "ack")
		control := pick(n.Rand, "notify", "per-flow", "fifo")
		size := 500_000 + n.IntN(100_000)
		count := 20 + n.IntN(40)
		chunkKilobytes := 1 + n.IntN(40)
		n.text = fmt.Sprint(reliability, " ", control)
		tr := inline(t, chain, "duration=90s", "congestion.control="+control,
			"flows.f={transport: chunked, source: s, receivers: [r, q], file: data.bin}",
			"flows.f.reliability="+reliability,
			fmt.Sprintf("flows.f.chunk_size=%dkB", chunkKilobytes),
			"flows.g={transport: chunked, source: s, receivers: r, size: 7001B, chunk_size: 3kB}",
			"flows.g.reliability="+reliability,
			fmt.Sprintf("flows.g.files=%d", count))
		folder, content := tr.withFolder(size)
		tr.World.WireFate = func([]byte) (delays []time.Duration) {
			for chance := 0.85; n.Float64() < chance; chance /= 6 {
				delays = append(delays, randomDelay(n.Rand, 30*time.Millisecond))
			}
			return delays
		}
		at := time.Duration(500+n.IntN(1000)) * time.Millisecond
		relay := 1 + n.IntN(2)
		outage := time.Duration(100+n.IntN(3000)) * time.Millisecond
		tr.restartAgent(relay, at, at+outage)
		tr.run()
		// A packet holds 1000 bytes, so each of the small files takes 8.
		tr.expectComplete(int64(size+999)/1000, 90, "f", "r", "q")
		tr.expectComplete(int64(8*count), 90, "g", "r")
		for _, node := range []string{"r", "q"} {
			got, err := os.ReadFile(filepath.Join(folder, "received", node, "data.bin"))
			if !bytes.Equal(got, content) {
				t.Errorf("%s has %d bytes of %d: %v", node, len(got), size, err)
			}
		}
		f, g := tr.chunks("f"), tr.chunks("g")
		if f.Resent == 0 || f.Unicast+f.Multicast+g.Unicast == 0 || len(filesIn(folder)) != 3 {
			t.Errorf("the faults show as %+v and %+v, and the files are %v", f, g, filesIn(folder))
		}
	})
}

func TestLossIsRepairedOnItsOwnHop(t *testing.T) {
	t.Parallel()
	// 99% of 54 Mb/s is 4773 packets a second.
	tr := newTrial(t, "lossy-download", "duration=6s").run().expect(4700, 4800, "file", "client")
	if c := tr.chunks("file"); c.Resent < 200 || c.Unicast > 0 {
		t.Errorf("got %+v", c)
	}
}

func TestVeryBadWires(t *testing.T) {
	t.Parallel()
	const triangle = `
duration: 15s
nodes: [a, m, b]
wires:
  - {between: [a, b], capacity: 10Mbps, delay: 5ms, loss: 0.6}
  - {between: [a, m], capacity: 10Mbps}
  - {between: [m, b], capacity: 10Mbps}
flows:
  f: {transport: chunked, source: a, receivers: b, size: 2MB}
`
	inline(t, triangle).run().expectComplete(2000, 2.5, "f", "b")
	// Alone, that loss allows 4 s.
	inline(t, triangle, "wires.1.loss=1").run().expectComplete(2000, 5, "f", "b")
}

func TestTheNetworkKeepsChunksForAReceiverThatIsAway(t *testing.T) {
	t.Parallel()
	const packets = 7143 // 10 MB in packets of 1400 bytes
	tr := newTrial(t, "disconnection").run().expectComplete(packets, 42, "file", "client")
	c := tr.chunks("file")
	mostStored := slices.Max(tr.values(chunked.Stored.Name, "access"))
	if c.Stored < 50 || c.HandedOver > 15 || c.Unicast > 0 || mostStored < 5e6 {
		t.Errorf("got %+v", c)
	}
	newTrial(t, "disconnection", "flows.file.resume=receiver").run().expectComplete(packets, 44, "file", "client")

	// With too little room the oldest go, and only a source that has stayed can make that good.
	small := []string{"flows.file.storage=1MB", "flows.file.receiver_window=4MB"}
	tr = newTrial(t, "disconnection", small...).run()
	mostStored = slices.Max(tr.values(chunked.Stored.Name, "access"))
	if tr.chunks("file").Dropped == 0 || tr.receiver("file", "client").Completed > 0 || mostStored > 1e6 {
		t.Errorf("got %+v", tr.chunks("file"))
	}
	newTrial(t, "disconnection", append(small, "events.1=")...).run().expectComplete(packets, 50, "file", "client")
}

const roaming = `
duration: 20s
nodes: [s, core, west, east, c]
wires:
  - {between: [s, core], capacity: 100Mbps}
  - {between: [core, west], capacity: 100Mbps}
  - {between: [core, east], capacity: 100Mbps}
  - {between: [west, c], capacity: 8Mbps}
  - {between: [east, c], capacity: 8Mbps, loss: 1}
flows:
  f: {transport: chunked, source: s, receivers: c, size: 3MB}
events:
  - {at: 1s, wire: [west, c], loss: 1}
  - {at: 8s, wire: [east, c], loss: 0}
`

func TestChunksFollowAReceiverToAnotherNode(t *testing.T) {
	t.Parallel()
	tr := inline(t, roaming).run().expectComplete(3000, 11, "f", "c")
	if c := tr.chunks("f"); c.Stored == 0 || c.Unicast > 0 {
		t.Errorf("got %+v", c)
	}
	// Its NACKs do not pass the proxy, which the source must push.
	tr = inline(t, roaming, "flows.f.resume=receiver").run().expectComplete(3000, 14, "f", "c")
	if c := tr.chunks("f"); c.Pushed == 0 || c.Unicast > 0 {
		t.Errorf("got %+v", c)
	}
}

func TestASenderHandsOverAndLeaves(t *testing.T) {
	t.Parallel()
	for _, handover := range []bool{true, false} {
		tr := inline(t, chain,
			fmt.Sprint("flows.f.handover=", handover), "congestion={control: fifo}",
			"events=[{at: 1s, node: s, down: true}]")
		tr.restartAgent(2, 2*time.Second, 3*time.Second)
		tr.run()
		// The file completes only with a handover.
		completed := tr.receiver("f", "r").Completed > 0
		if completed != handover || tr.chunks("f").HandedOver == 0 {
			t.Errorf("with handover %v: %+v, %+v", handover, tr.receiver("f", "r"), tr.chunks("f"))
		}
	}
}

func TestWithoutReliabilityAStreamGoesOnPastWhatIsLost(t *testing.T) {
	t.Parallel()
	tr := inline(t, chain, "flows.f.reliability=none", "flows.f.size=", "flows.f.receiver_window=200kB", "duration=20s")
	tr.restartAgent(2, 2*time.Second, 3*time.Second)
	tr.run().expect(240, 255, "f", "r")
	if c := tr.chunks("f"); c.Unicast > 0 {
		t.Errorf("got %+v", c)
	}
}

func TestRepairsAreMulticastIfEnoughAsk(t *testing.T) {
	t.Parallel()
	repairs := func(from int) results.Chunks {
		tr := inline(t, chain, "flows.f.receivers=[r, q]", fmt.Sprint("flows.f.multicast_from=", from))
		tr.restartAgent(2, time.Second, 2*time.Second)
		return tr.run().expectComplete(1000, 15, "f", "r", "q").chunks("f")
	}
	two, three := repairs(2), repairs(3)
	if two.Multicast < 10 || two.Unicast > 3 || three.Multicast > 0 || three.Unicast < 2*two.Multicast {
		t.Errorf("from two askers: %+v; from three: %+v", two, three)
	}
}

func TestContentComesFromTheNearestCopy(t *testing.T) {
	t.Parallel()
	tr := inline(t, chain,
		"flows.f.receivers=b", "flows.g={transport: chunked, fetch: f, receivers: r, start: 5s}",
		"events=[{at: 4s, node: s, down: true}]")
	tr.run().expectComplete(1000, 9.5, "g", "r")
	if tr.receiver("g", "r").Server != "b" {
		t.Errorf("r was served by %q", tr.receiver("g", "r").Server)
	}
	// The nearer of two fails half-way.
	for events, want := range map[string]string{"": "q", "[{at: 2s, node: q, down: true}]": "s"} {
		tr = inline(t, chain, "flows.f.source=[s, q]", "events="+events).run().expectComplete(1000, 9, "f", "r")
		if tr.receiver("f", "r").Server != want {
			t.Errorf("with events %s, r was served by %q", events, tr.receiver("f", "r").Server)
		}
	}
}

func TestAMissingChunkHoldsUpOnlyItsOwnFile(t *testing.T) {
	t.Parallel()
	tr := inline(t, chain,
		"duration=3s",
		"flows.f={transport: chunked, source: s, receivers: a, size: 3kB, files: 4, chunk_size: 1kB}")
	data := 0
	var lost []byte
	tr.World.WireFate = func(frame []byte) []time.Duration {
		// Every try of the second packet: the middle of the first file.
		if h, _ := protocol.ParseHeader(frame); h.Payload > 0 {
			data++
			if data == 2 {
				lost = frame
			}
		}
		if bytes.Equal(frame, lost) {
			return nil
		}
		return []time.Duration{0}
	}
	got := *tr.run().receiver("f", "a").Delivered
	if got != 10 {
		t.Errorf("%d packets were delivered, and not all but the last two of the first file", got)
	}
}

func TestChunksOverRadios(t *testing.T) {
	t.Parallel()
	const line = `
duration: 15s
radio: {power: 5dBm, rate: 6Mbps}
nodes: {s: {at: [0, 0]}, a: {at: [22, 0]}, b: {at: [44, 0]}, r: {at: [66, 0]}}
flows:
  f: {transport: chunked, source: s, receivers: r, size: 500kB}
`
	inline(t, line).run().expectComplete(500, 8, "f", "r")

	const leavesAndReturns = "events=[{at: 1s, node: r, move: [500, 0]}, {at: 10s, node: r, move: [22, 22]}]"
	inline(t, line, "duration=20s", leavesAndReturns).run().expectComplete(500, 16, "f", "r")

	const lossyLinks = "links=[{from: s, to: a, delivery: 0.3}, {from: a, to: r, delivery: 0.5}]"
	inline(t, line, "medium.model=table", lossyLinks).run().expectComplete(500, 10, "f", "r")
}

// fileTransfer sends a file of some size along the chain. It also returns the folder that all nodes share.
func fileTransfer(t *testing.T, size int, overrides ...string) (tr *trial, folder string) {
	t.Helper()
	overrides = append([]string{"duration=8s", "flows.f.size=", "flows.f.file=data.bin"}, overrides...)
	tr = inline(t, chain, overrides...)
	folder, _ = tr.withFolder(size)
	return tr, folder
}

func TestFilesStayInTheirFolder(t *testing.T) {
	t.Parallel()
	outside := t.TempDir()
	os.WriteFile(filepath.Join(outside, "secret"), nil, 0o666)
	for override, want := range map[string]string{
		"flows.f.file=link/secret": "escapes",
		"flows.f.save_as=link/new": "r: flow f",
		"flows.f.file=absent":      "no such file",
		"flows.f.save_as=data.bin": "already there",
	} {
		tr, folder := fileTransfer(t, 10, override)
		os.Symlink(outside, filepath.Join(folder, "link"))
		tr.endsAs(results.Failed)
		if !strings.Contains(tr.Summary.Error, want) || len(filesIn(outside)) != 1 {
			t.Errorf("%s gives %q, and %v outside", override, tr.Summary.Error, filesIn(outside))
		}
	}
}

func TestFilesNeedAFolder(t *testing.T) {
	t.Parallel()
	tr := inline(t, chain, "flows.f.size=", "flows.f.file=data.bin").endsAs(results.Failed)
	if !strings.Contains(tr.Summary.Error, "--allow-files") {
		t.Errorf("without a folder: %s", tr.Summary.Error)
	}
}

func TestAnEmptyFileArrives(t *testing.T) {
	t.Parallel()
	tr, folder := fileTransfer(t, 0)
	if files := filesIn(folder); len(files) != 1 {
		t.Fatalf("before the run, the files are %v", files)
	}
	tr.run().expectComplete(0, 1, "f", "r")
	if files := filesIn(folder); len(files) != 2 {
		t.Errorf("an empty file leaves %v", files)
	}
}

func TestAnUnfinishedFileDoesNotAppear(t *testing.T) {
	t.Parallel()
	tr, folder := fileTransfer(t, 5e6)
	tr.run()
	if tr.receiver("f", "r").Completed > 0 || len(filesIn(folder)) != 1 {
		t.Errorf("an unfinished file leaves %v", filesIn(folder))
	}
}

func TestAFileThatCameMeanwhileIsNotReplaced(t *testing.T) {
	t.Parallel()
	tr, folder := fileTransfer(t, 1e6)
	path := filepath.Join(folder, "received/r/data.bin")
	tr.Clock.After(time.Second, func() { os.WriteFile(path, []byte("mine"), 0o666) })
	tr.endsAs(results.Failed)
	if got, _ := os.ReadFile(path); string(got) != "mine" {
		t.Errorf("a file that came meanwhile now has %d bytes", len(got))
	}
}

func TestADamagedFileDoesNotAppear(t *testing.T) {
	t.Parallel()
	tr, folder := fileTransfer(t, 1e5)
	tr.World.WireFate = func(frame []byte) []time.Duration {
		if h, _ := protocol.ParseHeader(frame); h.Payload > 0 && h.From == 0 {
			frame[len(frame)-1] ^= 1
		}
		return []time.Duration{0}
	}
	tr.endsAs(results.Failed)
	if !strings.Contains(tr.Summary.Error, "SHA-256") || len(filesIn(folder)) != 1 {
		t.Errorf("a damaged file gives %q, and leaves %v", tr.Summary.Error, filesIn(folder))
	}
}

// Not in parallel, since it weighs the heap.
func TestMemoryDoesNotGrowWithTheFile(t *testing.T) {
	const size = 48 << 20
	tr := inline(t, `
duration: 3s
nodes: [s, r]
wires: [{between: [s, r], capacity: 200Mbps}]
flows:
  f: {transport: chunked, source: s, receivers: r, file: data.bin, packet_size: 2000B}
`)
	folder, _ := tr.withFolder(0)
	os.Truncate(filepath.Join(folder, "data.bin"), size)
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := heap()
	var growth int64
	tr.Clock.After(1800*time.Millisecond, func() { growth = heap() - before })
	tr.run().expectComplete((size+1999)/2000, 2.3, "f", "r")
	if growth > size/4 {
		t.Errorf("near the end of %d bytes, the heap has grown by %d", size, growth)
	}
}

func TestNotificationIsFairerAndQuickerThanPerFlowQueuesOnAbilene(t *testing.T) {
	t.Parallel()
	network := func(control string) results.Network {
		// The built-in's packets a second are more than this needs.
		overrides := []string{
			"congestion.control=" + control,
			"flows.load.packet_size=100B",
			"flows.load.chunk_size=200B",
			"duration=40s",
			"allocator={method: none, interval: 5s}",
		}
		for wire := range 14 {
			overrides = append(overrides, fmt.Sprintf("wires.%d.capacity=110pps", wire))
		}
		return *newTrial(t, "abilene", overrides...).run().Summary.Network
	}
	notify, perFlow := network("notify"), network("per-flow")
	if notify.Utilization < 0.9*perFlow.Utilization ||
		notify.Fairness <= perFlow.Fairness ||
		notify.Delay >= perFlow.Delay {
		t.Errorf("notification gives %+v, and per-flow queues %+v", notify, perFlow)
	}
}
