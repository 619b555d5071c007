package external

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/airloop/airloop/allocator"
)

type outcome struct {
	decision allocator.Decision
	err      error
}

// decideAside shows the policy a round, as a controller in real time does.
func decideAside(p *Policy) <-chan outcome {
	decided := make(chan outcome, 1)
	go func() {
		decision, err := p.Decide(&allocator.Observation{Nodes: twoNodes()})
		decided <- outcome{decision: decision, err: err}
	}()
	return decided
}

func TestAMailboxTakesOneGoodAnswerToEachObservation(t *testing.T) {
	const good = `{"nodes": {"a": {"power_dbm": 7}}}`
	mailbox, policy := NewMailbox(t.Context(), Patience{})
	for number := 1; number <= 2; number++ {
		decided := decideAside(policy)
		turn, err := mailbox.Next(t.Context())
		if err != nil || turn.Number != number {
			t.Fatalf("got turn %d, %v, want %d", turn.Number, err, number)
		}
		for _, bad := range []string{``, `null`, `{"nodes": {"z": {}}}`, good + strings.Repeat(" ", MaxAnswerBytes)} {
			if err := mailbox.Answer(number, []byte(bad)); err == nil || errors.Is(err, ErrNotAsked) {
				t.Errorf("%.40q: %v", bad, err)
			}
		}
		if err := mailbox.Answer(number-1, []byte(good)); !errors.Is(err, ErrNotAsked) {
			t.Errorf("a stale answer: %v", err)
		}
		if err := mailbox.Answer(number, []byte(good)); err != nil {
			t.Fatal(err)
		}
		if err := mailbox.Answer(number, []byte(good)); !errors.Is(err, ErrNotAsked) {
			t.Errorf("a repeated answer: %v", err)
		}
		if got := <-decided; got.err != nil || *got.decision.Settings[0].Power != 7 {
			t.Errorf("the run got %+v", got)
		}
	}
}

func TestARunInRealTimeMayEndWhileItsClientThinks(t *testing.T) {
	mailbox, policy := NewMailbox(t.Context(), Patience{})
	decided := decideAside(policy)
	mailbox.Next(t.Context())
	policy.Finish(&allocator.Observation{Nodes: twoNodes(), Last: true})
	policy.Close()
	if got := <-decided; got.err != nil {
		t.Error(got.err)
	}
	if err := mailbox.Answer(1, []byte(`{}`)); !errors.Is(err, ErrEnded) {
		t.Errorf("a late answer: %v", err)
	}
	if turn, err := mailbox.Next(t.Context()); err != nil || !turn.Last || turn.Number != 2 {
		t.Errorf("got %+v, %v", turn, err)
	}
}

func TestSilenceFailsOnlyWithATimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, limited := NewMailbox(t.Context(), Patience{Timeout: time.Minute})
		if got := <-decideAside(limited); got.err == nil || !strings.Contains(got.err.Error(), "did not answer in 1m0s") {
			t.Errorf("with a timeout: %v", got.err)
		}

		var notices atomic.Int32
		run, interrupt := context.WithCancel(t.Context())
		_, patient := NewMailbox(run, Patience{Notice: func() { notices.Add(1) }})
		decided := decideAside(patient)
		time.Sleep(24 * time.Hour)
		if len(decided) > 0 || notices.Load() != 1 {
			t.Errorf("after a day there are %d decisions and %d notices", len(decided), notices.Load())
		}
		interrupt()
		if got := <-decided; got.err != nil {
			t.Errorf("an interrupted run fails: %v", got.err)
		}
	})
}

func startScript(ctx context.Context, t *testing.T, script string, notifyEnd bool) (_ *Policy, dir string) {
	if runtime.GOOS == "windows" {
		t.Skip("the program is a shell script")
	}
	dir = t.TempDir()
	policy, err := Start(ctx, Program{Command: []string{"sh", "-c", script}, Dir: dir, NotifyEnd: notifyEnd}, Patience{})
	if err != nil {
		t.Fatal(err)
	}
	return policy, dir
}

func TestAProgramIsToldOfTheEndOnlyIfItAsks(t *testing.T) {
	for _, notifyEnd := range []bool{false, true} {
		policy, dir := startScript(t.Context(), t, "cat > seen", notifyEnd)
		policy.Finish(&allocator.Observation{Nodes: twoNodes(), Last: true})
		policy.Close()
		seen, err := os.ReadFile(filepath.Join(dir, "seen"))
		if err != nil || strings.Contains(string(seen), `"last":true`) != notifyEnd {
			t.Errorf("with notify_end %v it read %q, %v", notifyEnd, seen, err)
		}
	}
}

func TestAProgramThatDoesNotReadHoldsUpNothing(t *testing.T) {
	run, interrupt := context.WithCancel(t.Context())
	policy, _ := startScript(run, t, "sleep 600", true)
	decided := decideAside(policy)
	// This is more than a pipe holds.
	huge := &allocator.Observation{Nodes: []allocator.Node{{Name: strings.Repeat("n", 1<<20)}}, Last: true}
	if err := policy.Finish(huge); err != nil {
		t.Error(err)
	}
	interrupt()
	if got := <-decided; got.err != nil {
		t.Errorf("an interrupted run fails: %v", got.err)
	}
	policy.Close()
}
