package nodeagent

import (
	"sync"

	"github.com/airloop/airloop/internal/loop"
)

// A worker takes the calls that may wait for the kernel off the agent's loop, where they would hold up
// frames and reports. It makes them one at a time, in order.
type worker struct {
	loop *loop.Real
	// latest is closed when the last work that was added has been done. It is nil before the first.
	latest  chan struct{}
	pending sync.WaitGroup
}

// add is called on the loop, where it later runs what the work returns.
func (w *worker) add(work func() (then func())) {
	before := w.latest
	done := make(chan struct{})
	w.latest = done
	w.pending.Go(func() {
		if before != nil {
			<-before
		}
		w.loop.Do(work())
		close(done)
	})
}

// wait returns when all work is done, also any that it gave rise to. It must not be called on the loop.
func (w *worker) wait() { w.pending.Wait() }
