package service

import (
	"sync"
	"time"
)

// A person's requests that change nothing, which are the refused ones and logging in, get at
// most mostIdleEntries in the audit log in each idlePeriod. Otherwise any token could fill the disk.
const (
	mostIdleEntries = 20
	idlePeriod      = 10 * time.Minute
)

// A refusalLimiter may be used from any goroutine. The zero value is ready.
type refusalLimiter struct {
	mu       sync.Mutex
	byPerson map[string]*idleEntries
}

type idleEntries struct {
	since   time.Time
	logged  int
	omitted int
}

// admit reports whether a request is to be logged, and if so how many were left out since the last that was.
func (l *refusalLimiter) admit(who string, now time.Time) (omitted int, logged bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.byPerson == nil {
		l.byPerson = map[string]*idleEntries{}
	}
	if l.byPerson[who] == nil {
		l.byPerson[who] = new(idleEntries)
	}
	entries := l.byPerson[who]
	if now.Sub(entries.since) > idlePeriod {
		entries.since = now
		entries.logged = 0
	}
	if entries.logged == mostIdleEntries {
		entries.omitted++
		return 0, false
	}
	entries.logged++
	omitted = entries.omitted
	entries.omitted = 0
	return omitted, true
}
