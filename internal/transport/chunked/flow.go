package chunked

import (
	"math"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/payload"
)

// A flow is one node's part in one flow. It forwards from the node's joining, so
// that it need not start at the very moment at which the others do.
type flow struct {
	*transport.Place
	*Chunking
	engine           *engine
	started, stopped bool
	counts           ChunkCounts

	store    store
	server   server
	receiver *receiver // nil elsewhere

	next    []uint64 // by receiver, the first chunk that it is not known to have
	reports map[int]report
	flusher *loop.Timer
}

func newFlow(e *engine, place *transport.Place) *flow {
	f := &flow{Place: place, Chunking: ChunkingOf(place.Flow), engine: e, next: make([]uint64, len(place.Flow.Receivers)), reports: map[int]report{}}
	f.store.flow, f.server.flow, f.flusher = f, f, e.timer(f.flush)
	return f
}

func (f *flow) key() payload.Key { return payload.NewKey(f.Plan.Seed, f.Content) }

// prepare opens any files, so that a refusal comes before the run.
func (f *flow) prepare() (err error) {
	if f.Content == f.Index && f.Flow.StartsAt(f.Self) {
		var c content = made{f.key(), f.Size}
		if f.File != "" {
			if c, err = openFile(f.engine, f.File); err != nil {
				return err
			}
		}
		f.engine.copies[f.Content] = c
	}
	if f.Sink != nil {
		f.receiver, err = newReceiver(f)
	}
	return err
}

func (f *flow) start() {
	if f.started = true; !f.Pull && f.Self == f.Flow.Source {
		for r := range f.Flow.Receivers {
			f.server.client(r)
		}
	}
	if f.receiver != nil {
		f.receiver.start()
	}
	f.Offered()
}

func (f *flow) tick() {
	if f.stopped {
		return
	}
	if f.server.tick(); f.started && f.receiver != nil {
		f.receiver.tick()
	}
}

func (f *flow) rerouted() {
	for r := range f.next {
		if f.done(r) {
			f.next[r] = math.MaxInt64
		}
	}
	if f.store.forget(); !f.OnRequest {
		f.store.release(func(*chunk, int) bool { return true })
	}
	if f.started && !f.stopped && f.receiver != nil {
		f.receiver.rerouted()
	}
}

// done reports whether a receiver has told everybody that it needs no more.
func (f *flow) done(receiver int) bool {
	return slices.Contains(f.engine.directory.Nodes[f.Flow.Receivers[receiver].Node].Done, f.Index)
}

func (f *flow) chunkSize() int { return f.ChunkPackets * f.Flow.PacketSize }

func (f *flow) packetsIn(bytes int) int { return (bytes + f.Flow.PacketSize - 1) / f.Flow.PacketSize }

func (f *flow) endless() bool { return f.Size == 0 && f.File == "" }

// perFile is the chunks in each file of a size.
func (f *flow) perFile(size int64) uint64 {
	if f.endless() {
		return math.MaxUint64
	}
	return uint64(max(1, (size+int64(f.chunkSize())-1)/int64(f.chunkSize())))
}

func (f *flow) total(size int64) uint64 { return f.perFile(size) * uint64(f.Files) }

// chunksIn is how many chunks fit in some bytes.
func (f *flow) chunksIn(bytes int64) uint64 {
	const most = 1 << 16
	each := int64(f.chunkSize())
	if f.Size > 0 {
		each = min(each, max(f.Size, 64))
	}
	return uint64(min(max(1, bytes/each), most))
}

// Next implements [transport.Endpoint]. The engine carries the frames.
func (f *flow) Next(transport.Port, []byte) (transport.Frame, bool) { return transport.Frame{}, false }

// Receive likewise.
func (f *flow) Receive(int, []byte) bool { return false }

func (f *flow) Offered() { f.engine.pumper.NoLaterThan(f.Clock.Now()) }

func (f *flow) Count(counts *protocol.FlowCounts) {
	c := f.counts
	if c.StoredBytes, c.Allowed = f.store.bytes, f.server.bucket.rate/float64(f.Flow.PacketSize); c != (ChunkCounts{}) {
		counts.Own = Counts{Chunks: &c}
	}
}

func (f *flow) Close() {
	f.stopped, f.store, f.server = true, store{flow: f}, server{flow: f}
	if f.flusher.Stop(); f.receiver != nil {
		f.receiver.close()
	}
}
