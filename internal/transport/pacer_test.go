package transport

import (
	"testing"
	"time"

	"github.com/airloop/airloop/internal/loop"
)

// burst sends all that a pacer allows at this instant, up to 1000 frames.
func burst(p *Pacer) (frames int) {
	for frames < 1000 && p.Ready() {
		p.Spend()
		frames++
	}
	return frames
}

func TestAPacerWakesItsSenderAtItsRate(t *testing.T) {
	clock := new(loop.Clock)
	var pacer *Pacer
	frames := 0
	pacer = NewPacer(clock, 100, func() { frames += burst(pacer) })
	burst(pacer)
	clock.Advance(time.Second)
	pacer.Stop()
	clock.Advance(time.Second)
	if frames != 100 {
		t.Errorf("%d frames went in the second before it stopped, want 100", frames)
	}
}

func TestWhatAPacerAllowsAfterAPause(t *testing.T) {
	for _, test := range []struct {
		perSecond float64
		saveUp    time.Duration
		want      int
	}{
		{perSecond: 100, want: 2}, // the one that is due, and one that is made up
		{perSecond: 100, saveUp: 50 * time.Millisecond, want: 2 + 5},
		{perSecond: 0, want: 1000},
	} {
		clock := new(loop.Clock)
		pacer := NewPacer(clock, test.perSecond, func() {})
		pacer.SaveUp(test.saveUp)
		clock.Advance(time.Minute)
		if got := burst(pacer); got != test.want {
			t.Errorf("%+v: %d frames went at once", test, got)
		}
	}
}
