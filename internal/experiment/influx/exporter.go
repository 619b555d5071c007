package influx

import (
	"cmp"
	"context"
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
	// DefaultLimit holds about two million points.
	DefaultLimit = 256_000_000
	// LeastLimit holds a few batches.
	LeastLimit = 1_000_000

	period = 500 * time.Millisecond
	// chunk is the part of metrics.csv that makes about a batch.
	chunk        = 64 << 10
	longestPause = 2 * time.Second
)

// Config describes an exporter.
type Config struct {
	Target
	Dir   string // of the queue
	Limit int64  // of the queue, in bytes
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
	read, send chan struct{}

	mu                sync.Mutex
	queue             *queue
	outage, diskFault string
	told              int64 // drops that have been logged
}

// Start takes up whatever earlier exporters left in the folder.
func Start(config Config) (*Exporter, error) {
	q, err := openQueue(config.Dir)
	if err != nil {
		return nil, fmt.Errorf("open the queue for InfluxDB: %w", err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	x := &Exporter{Config: config, writer: newWriter(config.Target), cancel: cancel, queue: q, told: q.state.Dropped}
	x.read, x.send = make(chan struct{}, 1), make(chan struct{}, 1)
	x.working.Go(func() { repeat(ctx, x.read, x.fill) })
	pause := period / 4
	x.working.Go(func() {
		repeat(ctx, x.send, func() bool {
			more, err := x.empty(ctx)
			if err == nil {
				pause = period / 4
			} else if sleep(ctx, nil, pause) {
				pause = min(2*pause, longestPause)
			}
			return more
		})
	})
	return x, nil
}

// repeat calls step again at once if it has more to do, and otherwise when woken, or after a while.
func repeat(ctx context.Context, wake chan struct{}, step func() (more bool)) {
	for ctx.Err() == nil && (step() || sleep(ctx, wake, period)) {
	}
}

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
		nudge(x.read)
	}
}

// fill moves one chunk of each source into the queue.
func (x *Exporter) fill() (more bool) {
	x.mu.Lock()
	defer x.mu.Unlock()
	q := x.queue
	for _, s := range slices.Clone(q.state.Sources) {
		if q.bytes > x.Limit/2 && x.outage == "" {
			return false // InfluxDB is only slow, and the rows can wait where they are
		}
		csv, err := results.ReadLines(s.Folder, s.Offset, chunk)
		var run *results.Summary
		if len(csv) > 0 {
			run, err = results.ReadSummary(s.Folder)
		}
		if err != nil || len(csv) == 0 {
			x.finish(s, err)
			continue
		}
		points, unfit := lines(run, csv)
		if len(points) > 0 {
			err = q.push(points)
		}
		if err == nil {
			s.Offset, more = s.Offset+int64(len(csv)), more || len(csv) > chunk/2
			q.state.add(Tally{Dropped: int64(unfit), Cause: "a row of metrics.csv is not a measurement"})
			q.trim(x.Limit)
		}
		x.save(err)
		nudge(x.send)
	}
	return more
}

func (x *Exporter) finish(s *source, err error) {
	if s.live {
		return
	}
	// A run that never began leaves no folder.
	if err != nil && (s.Offset > int64(len(results.MetricsHeader)) || !errors.Is(err, fs.ErrNotExist)) {
		x.Log.Warn("the end of a run may be missing from InfluxDB: send its folder with airloop upload", "cause", err)
	}
	x.queue.state.Sources = slices.DeleteFunc(x.queue.state.Sources, func(other *source) bool { return other == s })
	x.save(nil)
}

// save writes the queue's state, and says what is new.
func (x *Exporter) save(fault error) {
	if fault = cmp.Or(fault, x.queue.save()); fault == nil {
		x.diskFault = ""
	} else if x.diskFault == "" {
		x.diskFault = "queue points: " + fault.Error()
		x.Log.Warn("points for InfluxDB wait in metrics.csv", "cause", x.diskFault)
	}
	if tally := x.queue.state.Tally; tally.Dropped > 2*x.told {
		x.told = tally.Dropped
		x.Log.Warn("points were not stored in InfluxDB", "in all", tally.Dropped, "cause", tally.Cause)
	}
}

// empty sends one batch.
func (x *Exporter) empty(ctx context.Context) (more bool, err error) {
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
	switch {
	case ctx.Err() != nil && err != nil:
	case err != nil:
		if x.outage == "" {
			x.Log.Warn("points for InfluxDB are being queued", "cause", err)
		}
		x.outage = err.Error()
	default:
		if x.outage != "" {
			x.Log.Info("InfluxDB is back")
		}
		x.outage = ""
		x.queue.state.add(tally)
		x.save(nil)
		if x.queue.bytes > x.Limit/4 {
			nudge(x.read)
		}
	}
	return true, err
}

// Status returns nil for a nil Exporter.
func (x *Exporter) Status() *Status {
	if x == nil {
		return nil
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	return &Status{URL: x.URL, Bucket: x.Bucket, Queued: x.queue.points, Tally: x.queue.state.Tally, Error: cmp.Or(x.outage, x.diskFault)}
}

// Drain waits until all has been sent, or nothing has been for the given time.
func (x *Exporter) Drain(ctx context.Context, patience time.Duration) (drained bool) {
	var last Tally
	for moved := time.Now(); time.Since(moved) < patience; {
		x.mu.Lock()
		empty, tally := x.queue.empty(), x.queue.state.Tally
		x.mu.Unlock()
		if tally != last {
			last, moved = tally, time.Now()
		}
		if nudge(x.read); empty || !sleep(ctx, nil, 10*time.Millisecond) {
			return empty
		}
	}
	return false
}

// Close leaves what has not been sent for the next exporter in the same folder.
func (x *Exporter) Close() {
	x.cancel()
	x.working.Wait()
	for x.fill() {
	}
	x.fill()
	x.writer.client.Close()
	if !x.Lasting {
		x.mu.Lock()
		tally := x.queue.state.Tally
		x.queue.state.Tally = Tally{}
		x.queue.save()
		x.queue.state.Tally = tally
		x.mu.Unlock()
	}
	x.queue.close(!x.Lasting && x.queue.empty())
}
