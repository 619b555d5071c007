package influx

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
)

const (
	// DefaultBucket is where points go unless the user names a bucket.
	DefaultBucket = "airloop"
	// DefaultLimit is a queue's size in bytes that holds about two million points.
	DefaultLimit = 256_000_000
	// LeastLimit is the smallest size allowed, and holds a few batches.
	LeastLimit = 1_000_000

	// pollPeriod is how often an idle exporter looks for new rows.
	pollPeriod = 500 * time.Millisecond
	// chunkBytes is the part of metrics.csv that makes about a batch.
	chunkBytes = 64 << 10
	// After a failed write the exporter pauses, for twice as long each time, within these bounds.
	shortestPause = 125 * time.Millisecond
	longestPause  = 2 * time.Second
)

// Config describes an exporter.
type Config struct {
	Target
	Dir   string // the folder of the queue
	Limit int64  // the most bytes that the queue may take
	Log   *slog.Logger
	// Lasting keeps the counts for the next exporter in Dir, also when nothing is left to send.
	Lasting bool
}

// Status is how an exporter is doing.
type Status struct {
	URL    string `json:"url"`
	Bucket string `json:"bucket"`
	Queued int64  `json:"queued"`
	Tally
	// Error is why nothing gets through at present.
	Error string `json:"error,omitempty"`
}

// An Exporter follows results folders into a queue on disk, and empties that into InfluxDB.
type Exporter struct {
	Config
	writer     *writer
	cancel     func()
	working    sync.WaitGroup
	wakeReader chan struct{}
	wakeSender chan struct{}

	mu          sync.Mutex
	queue       *queue
	outage      string // why InfluxDB takes nothing, or ""
	diskFault   string // why the queue cannot be written, or ""
	loggedDrops int64
	pause       askedPause
}

// An askedPause is the latest pause that InfluxDB asked for during the present batch, if any.
// It is no outage: InfluxDB is only slow, so rows wait in metrics.csv and none is dropped.
type askedPause struct {
	until  time.Time
	length time.Duration
	cause  error
}

func (p askedPause) String() string {
	if p.cause == nil {
		return ""
	}
	return fmt.Sprintf("%v; waiting %v as asked", p.cause, p.length)
}

// Start returns an exporter that first takes up whatever earlier ones left in its folder.
func Start(config Config) (*Exporter, error) {
	q, err := openQueue(config.Dir)
	if err != nil {
		return nil, fmt.Errorf("open the queue for InfluxDB: %w", err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	x := &Exporter{
		Config:      config,
		writer:      newWriter(config.Target),
		cancel:      cancel,
		wakeReader:  make(chan struct{}, 1),
		wakeSender:  make(chan struct{}, 1),
		queue:       q,
		loggedDrops: q.state.Dropped,
	}
	x.writer.waiting = x.notePause
	x.working.Go(func() { x.keepReading(ctx) })
	x.working.Go(func() { x.keepSending(ctx) })
	return x, nil
}

// CommandQueue returns the folder in which commands queue points for a target.
// Those that write to one bucket share it, so each sends what the one before it left.
func CommandQueue(parent string, target Target) string {
	const nameBytes = 6
	sum := sha256.Sum256([]byte(target.URL + "\n" + target.Organisation + "\n" + target.Bucket))
	return filepath.Join(parent, hex.EncodeToString(sum[:nameBytes]))
}

// keepReading moves rows from the results folders into the queue until the context ends.
func (x *Exporter) keepReading(ctx context.Context) {
	for ctx.Err() == nil {
		if more := x.fill(); !more {
			sleep(ctx, x.wakeReader, pollPeriod)
		}
	}
}

// keepSending moves points from the queue to InfluxDB until the context ends.
func (x *Exporter) keepSending(ctx context.Context) {
	pause := shortestPause
	for ctx.Err() == nil {
		more, err := x.sendBatch(ctx)
		if err != nil {
			sleep(ctx, nil, pause)
			pause = min(2*pause, longestPause)
			continue
		}
		pause = shortestPause
		if !more {
			sleep(ctx, x.wakeSender, pollPeriod)
		}
	}
}

// sleep waits for a time or until it is woken. It reports false if the context ended first.
func sleep(ctx context.Context, wake chan struct{}, length time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-wake:
	case <-time.After(length):
	}
	return true
}

func nudge(wake chan struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// Follow exports a results folder as it grows, until ended is called. A nil Exporter does nothing.
func (x *Exporter) Follow(folder string) (ended func()) {
	if x == nil {
		return func() {}
	}
	folder, _ = filepath.Abs(folder)
	s := &source{Folder: folder, live: true}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.queue.state.Sources = append(x.queue.state.Sources, s)
	x.save(nil)
	return func() {
		x.mu.Lock()
		defer x.mu.Unlock()
		s.live = false
		nudge(x.wakeReader)
	}
}

// fill moves one chunk of each source into the queue, and reports whether more rows are likely to be waiting.
func (x *Exporter) fill() (more bool) {
	x.mu.Lock()
	defer x.mu.Unlock()
	for _, s := range slices.Clone(x.queue.state.Sources) {
		if x.queue.bytes > x.Limit/2 && x.outage == "" {
			return false // InfluxDB is only slow, and the rows can wait where they are.
		}
		if x.fillFrom(s) > chunkBytes/2 {
			more = true
		}
	}
	return more
}

// fillFrom moves one chunk of a source into the queue, and returns its length in bytes.
func (x *Exporter) fillFrom(s *source) int {
	csv, err := results.ReadLines(s.Folder, s.Offset, chunkBytes)
	var run *results.Summary
	if len(csv) > 0 {
		run, err = results.ReadSummary(s.Folder)
	}
	if err != nil || len(csv) == 0 {
		x.finish(s, err)
		return 0
	}
	defer nudge(x.wakeSender)
	points, unfit := lines(run, csv)
	if err := x.queue.push(points); err != nil {
		x.save(err)
		return 0
	}
	s.Offset += int64(len(csv))
	x.queue.state.add(Tally{Dropped: int64(unfit), Cause: causeUnfit})
	x.queue.trim(x.Limit)
	x.save(nil)
	return len(csv)
}

// finish forgets a source that has nothing more to read, unless its run is still going.
func (x *Exporter) finish(s *source, err error) {
	if s.live {
		return
	}
	// A run that never began leaves no folder, and has lost nothing.
	neverBegan := errors.Is(err, fs.ErrNotExist) && s.Offset <= int64(len(results.MetricsHeader))
	if err != nil && !neverBegan {
		x.Log.Warn("the end of a run may be missing from InfluxDB: send its folder with airloop upload", "cause", err)
	}
	x.queue.state.Sources = slices.DeleteFunc(x.queue.state.Sources, func(other *source) bool { return other == s })
	x.save(nil)
}

// save writes the queue's state. It logs a fault of the disk once, and drops each time that they have doubled.
func (x *Exporter) save(fault error) {
	fault = cmp.Or(fault, x.queue.save())
	if fault == nil {
		x.diskFault = ""
	} else if x.diskFault == "" {
		x.diskFault = "queue points: " + fault.Error()
		x.Log.Warn("points for InfluxDB wait in metrics.csv", "cause", x.diskFault)
	}
	if tally := x.queue.state.Tally; tally.Dropped > 2*x.loggedDrops {
		x.loggedDrops = tally.Dropped
		x.Log.Warn("points were not stored in InfluxDB", "in all", tally.Dropped, "cause", tally.Cause)
	}
}

// sendBatch sends the oldest points, and reports whether there were any.
func (x *Exporter) sendBatch(ctx context.Context) (more bool, err error) {
	x.mu.Lock()
	points := x.queue.front()
	x.mu.Unlock()
	if points == nil {
		return false, nil
	}
	tally, err := x.writer.write(ctx, points)

	x.mu.Lock()
	defer x.mu.Unlock()
	x.queue.settle(err == nil)
	if err == nil {
		x.noteSent(tally)
	} else if ctx.Err() == nil {
		x.noteOutage(err)
	}
	return true, err
}

func (x *Exporter) notePause(length time.Duration, cause error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.outage = ""
	x.pause = askedPause{until: time.Now().Add(length), length: length, cause: cause}
}

func (x *Exporter) noteOutage(cause error) {
	if x.outage == "" {
		x.Log.Warn("points for InfluxDB are being queued", "cause", cause)
	}
	x.outage = cause.Error()
	x.pause = askedPause{}
}

func (x *Exporter) noteSent(tally Tally) {
	if x.outage != "" {
		x.Log.Info("InfluxDB is back")
	}
	x.outage = ""
	x.pause = askedPause{}
	x.queue.state.add(tally)
	x.save(nil)
	// The reader may have been waiting for room in the queue.
	if x.queue.bytes > x.Limit/4 {
		nudge(x.wakeReader)
	}
}

// Status says how the exporter is doing. It returns nil for a nil Exporter.
func (x *Exporter) Status() *Status {
	if x == nil {
		return nil
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	return &Status{
		URL:    x.URL,
		Bucket: x.Bucket,
		Queued: x.queue.points,
		Tally:  x.queue.state.Tally,
		Error:  cmp.Or(x.outage, x.pause.String(), x.diskFault),
	}
}

// Close leaves what has not been sent for the next exporter in the same folder.
func (x *Exporter) Close() {
	x.cancel()
	x.working.Wait()
	for x.fill() {
	}
	x.fill() // This finds the sources that have ended, and forgets them.
	x.writer.close()
	if x.Lasting {
		x.queue.close()
		return
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.queue.closeWithoutTally()
}
