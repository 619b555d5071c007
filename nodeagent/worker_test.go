package nodeagent

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/airloop/airloop/internal/loop"
)

func TestTheWorkerKeepsTheOrderAndLeavesTheLoopFree(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := loop.NewReal()
		defer l.Close()
		w := &worker{loop: l}
		var events []string // used only on the loop
		note := func(event string) func() {
			return func() { events = append(events, event) }
		}
		l.Do(func() {
			w.add(func() func() {
				time.Sleep(3 * time.Second)
				return func() {
					note("slow")()
					w.add(func() func() { return note("its sequel") })
				}
			})
			w.add(func() func() { return note("quick") })
			l.Clock().After(time.Second, note("a timer"))
		})
		w.wait()
		if want := []string{"a timer", "slow", "quick", "its sequel"}; !slices.Equal(events, want) {
			t.Errorf("got %q, want %q", events, want)
		}
	})
}
