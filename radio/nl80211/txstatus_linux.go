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

// A txFrame is a frame from Send until its receipt.
type txFrame struct {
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

// A txTracker matches the driver's TX statuses to the frames in flight. A frame whose status
// is lost stays unconfirmed, and never gets another's.
type txTracker struct {
	inFlight []*txFrame // the oldest first
	// lastProgress is the time of the last status or write, or of the first frame after a pause.
	lastProgress time.Time
	byKind       [frameKinds]statusRecord
}

// A statusRecord says whether a driver gives TX statuses for one kind of frame.
type statusRecord struct {
	// expected says that a receipt waits for the status. Otherwise it comes when the socket has
	// taken the frame, and the socket's small buffer sets the pace.
	expected bool
	seen     bool
	missed   int
}

func newTXTracker(f framing) (t txTracker) {
	for kind := range frameKinds {
		t.byKind[kind].expected = f.reportsStatus(kind)
	}
	return t
}

func (t *txTracker) open(f *txFrame, now time.Time) {
	if len(t.inFlight) == 0 {
		t.lastProgress = now
	}
	t.inFlight = append(t.inFlight, f)
}

func (t *txTracker) written(f *txFrame, failed bool, now time.Time) {
	f.written = true
	t.lastProgress = now
	if f.settled {
		return
	}
	f.early = !failed && !t.byKind[f.kind].expected
	f.settled = failed || f.early
}

// takeStatus settles the frame that a status is about. One that comes after its frame was given up is dropped.
func (t *txTracker) takeStatus(status arrival, now time.Time) {
	// A driver that was only slow to give its first statuses is waited for again.
	t.byKind[status.kind] = statusRecord{expected: true, seen: true}
	at := slices.IndexFunc(t.inFlight, func(f *txFrame) bool { return !f.settled && f.label == status.label })
	if at < 0 {
		return
	}
	t.lastProgress = now
	f := t.inFlight[at]
	f.settled = true
	f.receipt = status.receipt
	f.attempts = status.attempts
	for _, earlier := range t.inFlight[:at] {
		switch {
		case earlier.settled:
		case earlier.to == f.to:
			t.giveUp(earlier)
		case earlier.overtakenAt.IsZero():
			earlier.overtakenAt = now
		}
	}
}

func (t *txTracker) giveUpOverdue(now time.Time) {
	stalled := now.Sub(t.lastProgress) >= statusTimeout
	for _, f := range t.inFlight {
		overtaken := !f.overtakenAt.IsZero() && now.Sub(f.overtakenAt) >= overtakenTimeout
		if !f.settled && f.written && (stalled || overtaken) {
			t.giveUp(f)
		}
	}
}

func (t *txTracker) giveUp(f *txFrame) {
	f.settled = true
	record := &t.byKind[f.kind]
	record.missed++
	if !record.seen && record.missed >= silentFrames {
		record.expected = false
	}
}

// takeSettled removes the oldest frame, if its fate is known. Otherwise it returns nil.
func (t *txTracker) takeSettled() *txFrame {
	if len(t.inFlight) == 0 || !t.inFlight[0].settled {
		return nil
	}
	f := t.inFlight[0]
	t.inFlight = slices.Delete(t.inFlight, 0, 1)
	return f
}
