package main

import (
	"sync"
	"time"
)

const (
	// lookPeriod is how often the progress of a virtual run or a sweep is looked at.
	lookPeriod = 500 * time.Millisecond
	// Work that takes less than shortestWallGap prints no progress.
	shortestWallGap = 2 * time.Second
	longestWallGap  = 30 * time.Second
)

// A lineSchedule spaces progress lines by the wall clock. They come ever more rarely, so that they do not fill a log.
type lineSchedule struct {
	lastLine time.Duration
}

// take reports whether a line is due at this time since the start, and if so counts it as printed.
func (s *lineSchedule) take(now time.Duration) bool {
	gap := min(max(s.lastLine/4, shortestWallGap), longestWallGap)
	if now < s.lastLine+gap {
		return false
	}
	s.lastLine = now
	return true
}

// every calls a function on another goroutine, with the time since the start. No call follows the return of stop.
func every(period time.Duration, call func(elapsed time.Duration)) (stop func()) {
	began := time.Now()
	ticker := time.NewTicker(period)
	stopped := make(chan struct{})
	var calling sync.WaitGroup
	calling.Go(func() {
		for {
			select {
			case <-stopped:
				return
			case <-ticker.C:
				call(time.Since(began))
			}
		}
	})
	return func() {
		ticker.Stop()
		close(stopped)
		calling.Wait()
	}
}
