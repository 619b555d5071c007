package chunked

import (
	"maps"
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
	carried          map[int]int64 // its packets, by next hop

	store    store
	server   server
	receiver *receiver // nil elsewhere

	next    []uint64 // by receiver, the first chunk that it is not known to have
	reports map[int]report
	// flushTimer passes on the reports, which are by their server, once others have had time to merge with them.
	flushTimer *loop.Timer
}

func newFlow(e *engine, place *transport.Place) *flow {
	f := &flow{
		Place:    place,
		Chunking: ChunkingOf(place.Flow),
		engine:   e,
		next:     make([]uint64, len(place.Flow.Receivers)),
		reports:  map[int]report{},
		carried:  map[int]int64{},
	}
	f.store.flow = f
	f.server.flow = f
	f.flushTimer = e.timer(f.flush)
	return f
}

func (f *flow) generated() generated {
	return generated{key: payload.NewKey(f.Plan.Seed, f.Content), bytes: f.Size}
}

// prepare opens any files, so that a refusal comes before the run.
func (f *flow) prepare() (err error) {
	if f.Content == f.Index && f.Flow.StartsAt(f.Self) {
		original, err := f.openOriginal()
		if err != nil {
			return err
		}
		f.engine.copies[f.Content] = original
	}
	if f.Sink != nil {
		f.receiver, err = newReceiver(f)
	}
	return err
}

func (f *flow) openOriginal() (content, error) {
	if f.File == "" {
		return f.generated(), nil
	}
	return openFile(f.engine, f.File)
}

func (f *flow) start() {
	f.started = true
	if !f.Pull && f.Self == f.Flow.Source {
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
	f.server.tick()
	if f.started && f.receiver != nil {
		f.receiver.tick()
	}
}

// rerouted follows a new directory.
func (f *flow) rerouted() {
	for r := range f.next {
		if f.done(r) {
			f.next[r] = math.MaxInt64
		}
	}
	f.store.forget()
	if !f.OnRequest {
		f.store.release(func(*chunk, int) bool { return true })
	}
	if f.started && !f.stopped && f.receiver != nil {
		f.receiver.rerouted()
	}
}

// nodeOf returns the node of one of the flow's receivers.
func (f *flow) nodeOf(receiver int) int { return f.Flow.Receivers[receiver].Node }

// done reports whether a receiver has told everybody that it needs no more.
func (f *flow) done(receiver int) bool {
	return slices.Contains(f.engine.directory.Nodes[f.nodeOf(receiver)].Done, f.Index)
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

// total is the chunks in all of the flow's files.
func (f *flow) total(size int64) uint64 { return f.perFile(size) * uint64(f.Files) }

// chunksIn is how many chunks fit in some bytes.
func (f *flow) chunksIn(bytes int64) uint64 {
	const most = 1 << 16 // so that tiny files do not make for endless lists
	each := int64(f.chunkSize())
	if f.Size > 0 {
		each = min(each, max(f.Size, leastWeight))
	}
	return uint64(min(max(1, bytes/each), most))
}

// Next implements [transport.Endpoint]. The engine carries the frames.
func (f *flow) Next(transport.Port, []byte) (transport.Frame, bool) { return transport.Frame{}, false }

// Receive implements [transport.Endpoint]. The engine is given the frames.
func (f *flow) Receive(int, []byte) bool { return false }

// Offered implements [transport.Endpoint].
func (f *flow) Offered() { f.engine.pumpSoon() }

// Count implements [transport.Endpoint].
func (f *flow) Count(counts *protocol.FlowCounts) {
	if f.Flow.Measured {
		counts.Carried = maps.Clone(f.carried)
	}
	own := f.counts
	own.StoredBytes = f.store.bytes
	own.Allowed = f.server.bucket.rate / float64(f.Flow.PacketSize)
	if own != (ChunkCounts{}) {
		counts.Own = Counts{Chunks: &own}
	}
}

// Close implements [transport.Endpoint]. It lets go of all that the flow holds.
func (f *flow) Close() {
	f.stopped = true
	f.store = store{flow: f}
	f.server = server{flow: f}
	f.flushTimer.Stop()
	if f.receiver != nil {
		f.receiver.close()
	}
}
