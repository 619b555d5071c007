package nl80211

import (
	"slices"
	"time"

	"github.com/airloop/airloop/radio"
)

const (
	// statusTimeout is how long a frame waits for its TX status, which is the driver's report that it has gone.
	statusTimeout = 500 * time.Millisecond
	// overtakenTimeout is the wait once a later frame to another address has had its status.
	// A driver may have a queue for each address, so that need not mean that this one's is lost.
	overtakenTimeout = 50 * time.Millisecond
	watchdogPeriod   = overtakenTimeout / 2
	// silentFrames is how many frames in a row must go without a status before a driver is taken to give none.
	silentFrames = 3
)

// A flight is a frame from Send until its receipt.
type flight struct {
	kind    frameKind
	to      radio.Address
	label   label
	packet  []byte
	airtime time.Duration
	// leastAirtime is that at the fastest rate, or 0.
	leastAirtime time.Duration

	written     bool      // it has been through the socket
	overtakenAt time.Time // zero unless a later frame has had its status

	settled  bool
	receipt  radio.Receipt
	attempts int // 0 if unknown
	// early says that the receipt is for the write, and so comes before the frame has gone.
	early bool
}

// accounts match the driver's TX statuses to the frames in flight. A frame whose status
// is lost stays unconfirmed, and never gets another's.
type accounts struct {
	flights []*flight // the oldest first
	// lastProgress is the time of the last status or write, or of the first frame after a pause.
	lastProgress time.Time
	byKind       [frameKinds]statusRecord
}

// A statusRecord is how a driver has accounted for one kind of frame.
type statusRecord struct {
	// expected says that a receipt waits for the status. Otherwise it comes when the socket has
	// taken the frame, and the socket's small buffer sets the pace.
	expected bool
	seen     bool
	missed   int
}

func newAccounts(f framing) (a accounts) {
	for kind := range frameKinds {
		a.byKind[kind].expected = f.reportsStatus(kind)
	}
	return a
}

func (a *accounts) open(f *flight, now time.Time) {
	if len(a.flights) == 0 {
		a.lastProgress = now
	}
	a.flights = append(a.flights, f)
}

func (a *accounts) written(f *flight, failed bool, now time.Time) {
	f.written = true
	a.lastProgress = now
	if f.settled {
		return
	}
	f.early = !failed && !a.byKind[f.kind].expected
	f.settled = failed || f.early
}

// takeStatus settles the frame that a status is about. One that comes after its frame was given up is dropped.
func (a *accounts) takeStatus(status arrival, now time.Time) {
	// A driver that was only slow to give its first statuses is waited for again.
	a.byKind[status.kind] = statusRecord{expected: true, seen: true}
	at := slices.IndexFunc(a.flights, func(f *flight) bool { return !f.settled && f.label == status.label })
	if at < 0 {
		return
	}
	a.lastProgress = now
	f := a.flights[at]
	f.settled = true
	f.receipt = status.receipt
	f.attempts = status.attempts
	for _, earlier := range a.flights[:at] {
		switch {
		case earlier.settled:
		case earlier.to == f.to:
			a.giveUp(earlier)
		case earlier.overtakenAt.IsZero():
			earlier.overtakenAt = now
		}
	}
}

func (a *accounts) giveUpOverdue(now time.Time) {
	stalled := now.Sub(a.lastProgress) >= statusTimeout
	for _, f := range a.flights {
		overtaken := !f.overtakenAt.IsZero() && now.Sub(f.overtakenAt) >= overtakenTimeout
		if !f.settled && f.written && (stalled || overtaken) {
			a.giveUp(f)
		}
	}
}

func (a *accounts) giveUp(f *flight) {
	f.settled = true
	record := &a.byKind[f.kind]
	record.missed++
	if !record.seen && record.missed >= silentFrames {
		record.expected = false
	}
}

// takeSettled removes the oldest frame, if its fate is known. Otherwise it returns nil.
func (a *accounts) takeSettled() *flight {
	if len(a.flights) == 0 || !a.flights[0].settled {
		return nil
	}
	f := a.flights[0]
	a.flights = slices.Delete(a.flights, 0, 1)
	return f
}
