package chunked_test

import (
	"bytes"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/transport/chunked"
	"github.com/airloop/airloop/internal/transport/transporttest"
)

// A slowDisk stands in for a node's Aside. Work takes a random time up to longest, so any
// two pieces that were under way together could end in either order.
type slowDisk struct {
	node    *transporttest.Node
	random  *rand.Rand
	longest time.Duration
	stalled bool
	held    []func() func() // the work that has come while it was stalled
}

func (d *slowDisk) aside(work func() (then func())) {
	if d.stalled {
		d.held = append(d.held, work)
		return
	}
	d.node.Clock.After(time.Duration(d.random.Int64N(int64(d.longest))), func() { work()() })
}

func (d *slowDisk) resume() {
	d.stalled = false
	for _, work := range d.held {
		d.aside(work)
	}
	d.held = nil
}

// A fileTransfer sends one file from a to b, each with a slow disk.
type fileTransfer struct {
	*transporttest.Network
	data             []byte
	source, receiver *slowDisk
	sending, saving  *transporttest.Flow
}

func newFileTransfer(t *testing.T, size int) *fileTransfer {
	network := transporttest.New(t, `
duration: 100s
nodes: [a, b]
wires: [{between: [a, b], capacity: 200Mbps}]
congestion: {queue: 8}
flows: {f: {transport: chunked, source: a, receivers: b, file: sent, save_as: saved, receiver_window: 64MB}}`,
		&chunked.Descriptor)
	disk := func(name string) *slowDisk {
		node := network.Node(name)
		d := &slowDisk{node: node, random: rand.New(rand.NewPCG(1, 2)), longest: 30 * time.Millisecond}
		node.Folder = t.TempDir()
		node.Aside = d.aside
		return d
	}
	f := &fileTransfer{Network: network, data: make([]byte, size), source: disk("a"), receiver: disk("b")}
	rand.NewChaCha8([32]byte{}).Read(f.data)
	if err := os.WriteFile(f.source.path("sent"), f.data, 0o666); err != nil {
		t.Fatal(err)
	}
	network.StartController(chunked.Descriptor.Family)
	network.Start()
	f.sending = network.Flow("f", "a")
	f.saving = network.Flow("f", "b")
	return f
}

func (d *slowDisk) path(name string) string { return filepath.Join(d.node.Folder, name) }

func (d *slowDisk) files() []string {
	names, _ := fs.Glob(os.DirFS(d.node.Folder), "*")
	return names
}

func (f *fileTransfer) checkSaved(t *testing.T) {
	t.Helper()
	saved, err := os.ReadFile(f.receiver.path("saved"))
	if err != nil || !bytes.Equal(saved, f.data) {
		t.Errorf("saved %d bytes of %d, or not the same: %v", len(saved), len(f.data), err)
	}
	if sink := f.saving.Sink; sink.Completed == 0 || sink.Bytes != int64(len(f.data)) {
		t.Errorf("counted %d bytes, complete at %v", sink.Bytes, sink.Completed)
	}
}

func diskProblem(flow *transporttest.Flow) string {
	counts, _ := flow.Counts().Own.(chunked.Counts)
	if counts.Chunks == nil {
		return ""
	}
	return counts.Chunks.Problem
}

func TestSlowDisksKeepAFileInOrder(t *testing.T) {
	for _, size := range []int{0, 1, 64_000, 6_000_001} {
		f := newFileTransfer(t, size)
		f.Advance(3 * time.Second)
		f.checkSaved(t)
	}
}

func TestAStalledDiskStopsTheSender(t *testing.T) {
	f := newFileTransfer(t, 16e6)
	f.receiver.stalled = true
	f.Advance(5 * time.Second)
	// 4 MiB may wait for the disk, and a few chunks of 64 packets in the inlet.
	if packets := f.saving.Counts().From.Of("a").Received; packets < 4000 || packets > 7000 {
		t.Errorf("%d packets of 1000 bytes came while the disk stood still", packets)
	}
	if counted := f.saving.Sink.Bytes; counted != 0 {
		t.Errorf("%d bytes count as delivered before they are written", counted)
	}
	f.receiver.resume()
	f.Advance(5 * time.Second)
	f.checkSaved(t)
}

// stallBeforeSaving lets a file of one chunk be written, and holds the work that syncs and renames it.
func stallBeforeSaving(t *testing.T) *fileTransfer {
	f := newFileTransfer(t, 1000)
	f.receiver.stalled = true
	f.Advance(2 * time.Second)
	write := f.receiver.held[0]
	f.receiver.held = nil
	write()()
	return f
}

func TestATransferIsCompleteOnlyOnceItIsSaved(t *testing.T) {
	f := stallBeforeSaving(t)
	f.Advance(time.Second)
	if sink := f.saving.Sink; sink.Completed != 0 || sink.Bytes != 0 {
		t.Errorf("before it is saved, it counts %d bytes, complete at %v", sink.Bytes, sink.Completed)
	}
	f.receiver.resume()
	f.Advance(time.Second)
	f.checkSaved(t)
}

func TestAFailureToSaveIsReported(t *testing.T) {
	f := stallBeforeSaving(t)
	if err := os.Mkdir(f.receiver.path("saved"), 0o777); err != nil {
		t.Fatal(err)
	}
	f.receiver.resume()
	f.Advance(time.Second)
	if problem := diskProblem(f.saving); !strings.Contains(problem, "already there") || f.saving.Sink.Completed != 0 {
		t.Errorf("the problem is %q, and it is complete at %v", problem, f.saving.Sink.Completed)
	}
	if files := f.receiver.files(); len(files) != 1 {
		t.Errorf("the folder holds %q", files)
	}
}

func TestAFailureToReadIsReported(t *testing.T) {
	f := newFileTransfer(t, 100_000)
	if err := os.Truncate(f.source.path("sent"), 10); err != nil {
		t.Fatal(err)
	}
	f.Advance(2 * time.Second)
	if problem := diskProblem(f.sending); !strings.Contains(problem, "has become shorter") {
		t.Errorf("the problem is %q", problem)
	}
}

func TestARunThatEndsLeavesNoPartWithoutWaitingForTheDisk(t *testing.T) {
	writing := newFileTransfer(t, 1e6)
	writing.receiver.stalled = true
	writing.Advance(2 * time.Second)
	for name, f := range map[string]*fileTransfer{"writing": writing, "saving": stallBeforeSaving(t)} {
		f.Stop()
		atOnce := f.receiver.files()
		f.receiver.resume()
		f.Advance(time.Second)
		if later := f.receiver.files(); atOnce != nil || later != nil || f.saving.Sink.Completed != 0 {
			t.Errorf("ending while %s left %q, and later %q", name, atOnce, later)
		}
	}
}
