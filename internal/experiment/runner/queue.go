package runner

import (
	"errors"
	"sync"
)

// queuedWrites bounds the memory that a slow disk can take. A report is one write,
// so this is four rounds of a thousand nodes.
const queuedWrites = 4096

var errQueueClosed = errors.New("the run's folder is closed")

// A writeQueue makes writes in order, on a goroutine of its own, so that the disk
// does not hold up the controller's loop. Only its first error is reported, and only once.
type writeQueue struct {
	writes   chan func() error
	firstErr chan error
	drained  chan struct{}

	mu     sync.Mutex
	closed bool
}

func newWriteQueue(capacity int) *writeQueue {
	q := &writeQueue{
		writes:   make(chan func() error, capacity),
		firstErr: make(chan error, 1),
		drained:  make(chan struct{}),
	}
	go q.work()
	return q
}

func (q *writeQueue) work() {
	defer close(q.drained)
	failed := false
	for write := range q.writes {
		if err := write(); err != nil && !failed {
			failed = true
			q.firstErr <- err
		}
	}
}

// add queues a write, and returns the error of an earlier one. It waits while the
// queue is full, because a late round does less harm than a lost measurement.
func (q *writeQueue) add(write func() error) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.closed {
		return errQueueClosed
	}
	q.writes <- write
	return q.takeError()
}

// close waits for every write, and returns the error if add has not.
func (q *writeQueue) close() error {
	q.mu.Lock()
	q.closed = true
	close(q.writes)
	q.mu.Unlock()
	<-q.drained
	return q.takeError()
}

func (q *writeQueue) takeError() error {
	select {
	case err := <-q.firstErr:
		return err
	default:
		return nil
	}
}
