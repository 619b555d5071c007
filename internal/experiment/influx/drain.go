package influx

import (
	"context"
	"time"
)

// drainPeriod is how often Drain looks at the queue.
const drainPeriod = 10 * time.Millisecond

// Patience says how long Drain waits while no point gets through.
type Patience struct {
	// Silence is for a server that has not asked for a pause.
	Silence time.Duration
	// Pause is for the pauses that the server asks for, all together.
	Pause time.Duration
}

// Drain waits until all has been sent, or until its patience ends. It reports each change and each pause that it sits out.
func (x *Exporter) Drain(ctx context.Context, patience Patience, report func(Progress)) (drained bool) {
	var last Tally
	var lastPauseEnd time.Time
	lastMoved := time.Now()
	deadline := lastMoved.Add(patience.Silence)
	for time.Now().Before(deadline) {
		x.mu.Lock()
		empty := x.queue.empty()
		tally := x.queue.state.Tally
		queued := x.queue.points
		pause := x.pause
		x.mu.Unlock()
		if empty {
			return true
		}
		progress := Progress{Done: tally.total(), Total: tally.total() + queued}
		if tally != last {
			last = tally
			lastMoved = time.Now()
			deadline = lastMoved.Add(patience.Silence)
			report(progress)
		}
		isNewPause := pause.until.After(lastPauseEnd) && pause.until.After(lastMoved)
		if isNewPause && pause.until.Sub(lastMoved) <= patience.Pause {
			lastPauseEnd = pause.until
			deadline = pause.until.Add(patience.Silence)
			progress.Wait = pause.length
			progress.Cause = pause.cause
			report(progress)
		}
		nudge(x.wakeReader)
		if !sleep(ctx, nil, drainPeriod) {
			return false
		}
	}
	return false
}
