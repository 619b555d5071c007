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
	// diskBlock is the least room that a file takes.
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

type batch struct {
	stamp, points, bytes int64
	sending              bool
}

func (b batch) name() string { return fmt.Sprintf("%019d-%d.lp", b.stamp, b.points) }

func openQueue(parent string) (*queue, error) {
	if err := os.MkdirAll(parent, 0o700); err != nil {
		return nil, err
	}
	// So that no other process takes the new folder over before it is locked.
	opening := flock.New(filepath.Join(parent, lockFile))
	if err := opening.Lock(); err != nil {
		return nil, err
	}
	defer opening.Unlock()
	others, err := os.ReadDir(parent)
	if err != nil {
		return nil, err
	}
	q := new(queue)
	if q.dir, err = os.MkdirTemp(parent, "queue-"); err != nil {
		return nil, err
	}
	q.lock = flock.New(filepath.Join(q.dir, lockFile))
	err = q.lock.Lock()
	for _, other := range others {
		if err == nil && other.IsDir() && strings.HasPrefix(other.Name(), "queue-") {
			err = q.adopt(filepath.Join(parent, other.Name()))
		}
	}
	if err != nil {
		q.close(false)
		return nil, err
	}
	slices.SortFunc(q.batches, func(a, b batch) int { return cmp.Compare(a.stamp, b.stamp) })
	return q, nil
}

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
		var b batch
		fmt.Sscanf(file.Name(), "%d-%d.lp", &b.stamp, &b.points)
		info, err := file.Info()
		if err != nil || b.name() != file.Name() {
			continue
		}
		if b.bytes = info.Size(); q.has(b.stamp) {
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
	lock.Unlock()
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
	q.batches, q.bytes, q.points = append(q.batches, b), q.bytes+max(b.bytes, diskBlock), q.points+b.points
}

func (q *queue) push(points []string) error {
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
	q.batches, q.bytes, q.points = slices.Delete(q.batches, at, at+1), q.bytes-max(b.bytes, diskBlock), q.points-b.points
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

// front marks the oldest batches as being sent, and returns their points.
func (q *queue) front() (points []string) {
	for at := 0; at < len(q.batches) && (at == 0 || int64(len(points))+q.batches[at].points <= batchSize); {
		text, err := os.ReadFile(q.path(q.batches[at]))
		if err != nil {
			q.state.add(Tally{Dropped: q.batches[at].points, Cause: err.Error()})
			q.remove(at)
			continue
		}
		points, q.batches[at].sending = append(points, strings.Split(string(text), "\n")...), true
		at++
	}
	return points
}

// settle ends what front began.
func (q *queue) settle(sent bool) {
	for at := 0; at < len(q.batches) && q.batches[at].sending; {
		if q.batches[at].sending = false; sent {
			q.remove(at)
		} else {
			at++
		}
	}
}

func (q *queue) empty() bool { return len(q.batches) == 0 && len(q.state.Sources) == 0 }

func (q *queue) close(discard bool) {
	if q.lock.Unlock(); discard {
		os.RemoveAll(q.dir)
	}
}
