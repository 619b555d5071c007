package influx

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/airloop/airloop/internal/host/atomicfile"
	"github.com/airloop/airloop/internal/host/statefile"
)

const (
	stateFile = "queue.json"
	lockFile  = "lock"
	// queuePrefix starts the name of each process's folder.
	queuePrefix = "queue-"
	// diskBlock is the least room that a file takes, in bytes.
	diskBlock = 4096
)

// A queue is a folder of batches in line protocol, the oldest first by name. One
// process has it at a time, and takes over those of processes that have ended.
type queue struct {
	dir     string
	lock    *flock.Flock
	batches []batch
	bytes   int64
	points  int64
	state   state
}

// state is what a queue keeps in its stateFile.
type state struct {
	statefile.Versioned
	Tally
	Sources []*source `json:"sources"`
}

// A source is a results folder whose rows are not all in the queue yet.
type source struct {
	Folder string `json:"folder"`
	Offset int64  `json:"offset"`
	live   bool   // its run may add more
}

// A batch is one file of points.
type batch struct {
	stamp   int64 // when it was made, in Unix nanoseconds; unique in its queue
	points  int64
	bytes   int64
	sending bool
}

func (b batch) name() string { return fmt.Sprintf("%019d-%d.lp", b.stamp, b.points) }

// parseBatch reports false for a file that is not a batch.
func parseBatch(file fs.DirEntry) (batch, bool) {
	var b batch
	fmt.Sscanf(file.Name(), "%d-%d.lp", &b.stamp, &b.points)
	info, err := file.Info()
	if err != nil || b.name() != file.Name() {
		return batch{}, false
	}
	b.bytes = info.Size()
	return b, true
}

// openQueue makes a queue in a new folder, and moves those of ended processes into it.
func openQueue(parent string) (*queue, error) {
	if err := os.MkdirAll(parent, 0o700); err != nil {
		return nil, err
	}
	// This lock keeps other processes from adopting the new folder before it has a lock of its own.
	opening := flock.New(filepath.Join(parent, lockFile))
	if err := opening.Lock(); err != nil {
		return nil, err
	}
	defer opening.Unlock()
	others, err := os.ReadDir(parent)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(parent, queuePrefix)
	if err != nil {
		return nil, err
	}
	q := &queue{dir: dir, lock: flock.New(filepath.Join(dir, lockFile))}
	if err := q.lock.Lock(); err != nil {
		return nil, err
	}
	for _, other := range others {
		if !other.IsDir() || !strings.HasPrefix(other.Name(), queuePrefix) {
			continue
		}
		if err := q.adopt(filepath.Join(parent, other.Name())); err != nil {
			q.close()
			return nil, err
		}
	}
	slices.SortFunc(q.batches, func(a, b batch) int { return cmp.Compare(a.stamp, b.stamp) })
	return q, nil
}

// adopt takes over another queue's batches, counts and unread sources, unless its process still holds it.
func (q *queue) adopt(dir string) error {
	lock := flock.New(filepath.Join(dir, lockFile))
	if free, _ := lock.TryLock(); !free {
		return nil
	}
	defer lock.Unlock()
	var theirs state
	if err := statefile.Read(filepath.Join(dir, stateFile), &theirs); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	files, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, file := range files {
		b, ok := parseBatch(file)
		if !ok {
			continue
		}
		if q.has(b.stamp) {
			b.stamp = q.nextStamp()
		}
		if err := os.Rename(filepath.Join(dir, file.Name()), q.path(b)); err != nil {
			return err
		}
		q.add(b)
	}
	q.state.add(theirs.Tally)
	q.state.Sources = append(q.state.Sources, theirs.Sources...)
	if err := q.save(); err != nil {
		return err
	}
	lock.Unlock() // Windows cannot remove a file that is open.
	return os.RemoveAll(dir)
}

func (q *queue) has(stamp int64) bool {
	return slices.ContainsFunc(q.batches, func(b batch) bool { return b.stamp == stamp })
}

func (q *queue) nextStamp() int64 {
	if len(q.batches) == 0 {
		return time.Now().UnixNano()
	}
	return max(time.Now().UnixNano(), q.batches[len(q.batches)-1].stamp+1)
}

func (q *queue) path(b batch) string { return filepath.Join(q.dir, b.name()) }

func (q *queue) save() error { return statefile.Write(filepath.Join(q.dir, stateFile), &q.state) }

func (q *queue) add(b batch) {
	q.batches = append(q.batches, b)
	q.bytes += max(b.bytes, diskBlock)
	q.points += b.points
}

// push writes points as the newest batch.
func (q *queue) push(points []string) error {
	if len(points) == 0 {
		return nil
	}
	text := strings.Join(points, "\n")
	b := batch{stamp: q.nextStamp(), points: int64(len(points)), bytes: int64(len(text))}
	err := atomicfile.Write(q.path(b), []byte(text), 0o600)
	if err == nil {
		q.add(b)
	}
	return err
}

func (q *queue) remove(at int) {
	b := q.batches[at]
	os.Remove(q.path(b))
	q.batches = slices.Delete(q.batches, at, at+1)
	q.bytes -= max(b.bytes, diskBlock)
	q.points -= b.points
}

// trim drops the oldest batches until the rest fit.
func (q *queue) trim(limit int64) {
	for q.bytes > limit {
		at := slices.IndexFunc(q.batches, func(b batch) bool { return !b.sending })
		if at < 0 {
			return
		}
		q.state.add(Tally{Dropped: q.batches[at].points, Cause: "the queue was full"})
		q.remove(at)
	}
}

// front marks the oldest batches as being sent, and returns their points: as many as one request should carry.
func (q *queue) front() (points []string) {
	for at := 0; at < len(q.batches); {
		b := &q.batches[at]
		if at > 0 && int64(len(points))+b.points > batchSize {
			break
		}
		text, err := os.ReadFile(q.path(*b))
		if err != nil {
			q.state.add(Tally{Dropped: b.points, Cause: err.Error()})
			q.remove(at)
			continue
		}
		points = append(points, strings.Split(string(text), "\n")...)
		b.sending = true
		at++
	}
	return points
}

// settle removes the batches that front marked if they were sent, and otherwise lets them wait again.
func (q *queue) settle(sent bool) {
	for sent && len(q.batches) > 0 && q.batches[0].sending {
		q.remove(0)
	}
	for at := range q.batches {
		q.batches[at].sending = false
	}
}

func (q *queue) empty() bool { return len(q.batches) == 0 && len(q.state.Sources) == 0 }

// close lets the next process adopt the queue.
func (q *queue) close() { q.lock.Unlock() }

// closeWithoutTally passes on only what has yet to be sent, and removes the folder if that is nothing.
func (q *queue) closeWithoutTally() {
	statefile.Write(filepath.Join(q.dir, stateFile), &state{Sources: q.state.Sources})
	q.close()
	if q.empty() {
		os.RemoveAll(q.dir)
	}
}
