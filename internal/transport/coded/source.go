package coded

import (
	"time"

	"github.com/airloop/airloop/internal/payload"
)

// flushAfter is how long a payload waits for its generation to fill.
const flushAfter = 100 * time.Millisecond

// A source cuts the application's payloads into generations.
type source struct {
	*endpoint
	next    uint64
	flushAt time.Duration // 0 while nothing waits
}

func newSource(e *endpoint) *source {
	// A source that rejoins a run must number above all that it sent before.
	first := uint64(e.Elapsed() / time.Microsecond)
	e.window.Oldest = first
	return &source{endpoint: e, next: first}
}

// open starts a generation if the window has room and payloads are ready.
func (s *source) open(now time.Duration) *generation {
	if s.next-s.window.Oldest >= uint64(s.Flow.Window) {
		return nil
	}
	application := s.Sources[0]
	size := min(application.Waiting(s.Elapsed()), s.Flow.Generation)
	if size < s.Flow.Generation && application.More() {
		if size > 0 && s.flushAt == 0 {
			s.flushAt = now + flushAfter
		}
		if size == 0 || now < s.flushAt {
			if arrival := application.NextArrival(); arrival != payload.Never {
				s.alarm.At(s.Origin + arrival)
			}
			if size > 0 {
				s.alarm.NoLaterThan(s.flushAt)
			}
			return nil
		}
	}
	if size == 0 {
		return nil
	}
	if s.next == s.window.Oldest {
		s.audience.expect(now)
	}
	g := s.window.Fill(s.next, size, application)
	g.Notes.stirred = now
	s.next, s.flushAt = s.next+1, 0
	s.refresh(g)
	return g
}
