package main

import (
	"fmt"
	"time"
)

// A forecast estimates how long some work will still take, from its pace so far.
// Its times are those of the wall clock, counted from the start of the work.
type forecast struct {
	first, latest milestone
}

// A milestone is the share of the work that was first seen to be done at some time.
type milestone struct {
	done float64
	at   time.Duration
}

func (f *forecast) note(done float64, now time.Duration) {
	if done <= f.latest.done {
		return
	}
	f.latest = milestone{done: min(done, 1), at: now}
	if f.first.done == 0 {
		f.first = f.latest
	}
}

// left reports false until some of the work is done.
func (f *forecast) left(now time.Duration) (_ time.Duration, known bool) {
	if f.latest.done == 0 {
		return 0, false
	}
	// The time up to the first milestone includes the preparations, so it counts only while there is no other.
	var from milestone
	if f.latest.done > f.first.done {
		from = f.first
	}
	wholeWork := float64(f.latest.at-from.at) / (f.latest.done - from.done)
	ends := f.latest.at + time.Duration(wholeWork*(1-f.latest.done))
	return max(0, ends-now), true
}

// describe gives the share that is done and the time left, as in "(25%), about 1m30s left".
func (f *forecast) describe(now time.Duration) string {
	left, known := f.left(now)
	if !known {
		return "(0%), getting ready"
	}
	if f.latest.done == 1 {
		return "(100%), writing the results"
	}
	return fmt.Sprintf("(%d%%), about %v left", int(100*f.latest.done), max(time.Second, left.Round(time.Second)))
}
