package air

import (
	"testing"
	"time"
)

// A distantPair is two links of which neither hears the other, so that they begin by sending at once.
type distantPair struct {
	scheduler *Scheduler
	hearing   hearing
	victim    Claim
	other     Claim
	now       time.Duration
}

func newDistantPair() *distantPair {
	p := &distantPair{
		scheduler: NewScheduler(),
		hearing:   newHearing(4, [2]int{0, 1}, [2]int{2, 3}),
		victim:    busyClaim(unicast(0, 1), 1),
		other:     busyClaim(unicast(2, 3), 1),
	}
	p.scheduler.Schedule(p.hearing, []Claim{p.victim, p.other}, 0)
	return p
}

// observe ends a round with what came of the victim's frames.
func (p *distantPair) observe(outcome Outcome) {
	p.now += round
	outcome.Key = p.victim.Key
	p.scheduler.Observe(p.hearing, []Outcome{outcome}, p.now)
}

// sendAtOnce makes the next timetable.
func (p *distantPair) sendAtOnce() bool {
	timetable := p.scheduler.Schedule(p.hearing, []Claim{p.victim, p.other}, p.now)
	return timeTogether(turnsOf(timetable, p.victim), turnsOf(timetable, p.other)) > 0
}

var heavyLoss = Outcome{Frames: 500, Carried: 200, Expected: 500}

func newPairKeptApart(t *testing.T) *distantPair {
	t.Helper()
	p := newDistantPair()
	p.observe(heavyLoss)
	if p.sendAtOnce() {
		t.Fatal("after a heavy loss they still send at once")
	}
	return p
}

func TestOnlyAClearAndUnexpectedLossPartsTwoLinks(t *testing.T) {
	for name, c := range map[string]struct {
		outcome Outcome
		atOnce  bool
	}{
		"a heavy loss":            {outcome: heavyLoss, atOnce: false},
		"a small loss":            {outcome: Outcome{Frames: 500, Carried: 450, Expected: 500}, atOnce: true},
		"a link known to be poor": {outcome: Outcome{Frames: 500, Carried: 200, Expected: 210}, atOnce: true},
		"too few frames to tell":  {outcome: Outcome{Frames: 39, Carried: 0, Expected: 39}, atOnce: true},
	} {
		p := newDistantPair()
		p.observe(c.outcome)
		if got := p.sendAtOnce(); got != c.atOnce {
			t.Errorf("%s: sending at once is %v, want %v", name, got, c.atOnce)
		}
	}
}

func TestLossesAddUpOverRounds(t *testing.T) {
	p := newDistantPair()
	for range 5 {
		p.observe(Outcome{Frames: 20, Carried: 2, Expected: 20})
	}
	if p.sendAtOnce() {
		t.Error("they still send at once")
	}
}

func TestLinksThatDoBetterApartAreTriedAgainAfterAMinute(t *testing.T) {
	p := newPairKeptApart(t)
	partedAt := p.now
	for !p.sendAtOnce() && p.now < 2*time.Minute {
		p.observe(Outcome{Frames: 250, Carried: 250, Expected: 250})
	}
	if apart := p.now - partedAt; apart != time.Minute {
		t.Errorf("they were kept apart for %v", apart)
	}
}

func TestALinkThatIsAsPoorAloneClearsTheOtherForGood(t *testing.T) {
	p := newPairKeptApart(t)
	for i := range 3 {
		p.observe(heavyLoss)
		if !p.sendAtOnce() {
			t.Errorf("they are kept apart in round %d", i)
		}
	}
}

func TestBlameIsForgottenOnlyWithANodeOfEitherLink(t *testing.T) {
	const bystander = 4
	for node := range bystander + 1 {
		p := newPairKeptApart(t)
		p.scheduler.Forget(node)
		if got := p.sendAtOnce(); got != (node != bystander) {
			t.Errorf("with node %d forgotten, sending at once is %v", node, got)
		}
	}
}

func TestBlameHoldsForOtherFlowsOnTheSameLinks(t *testing.T) {
	p := newPairKeptApart(t)
	p.victim.Flow = 7
	p.victim.Parts = Whole(p.victim.Key, unicast(0, 1))
	if p.sendAtOnce() {
		t.Error("the new flow sends at once with the link that was blamed")
	}
}

func TestTheNearerSenderIsBlamedFirst(t *testing.T) {
	// Node 6 hears both the victim's listener and the near sender.
	h := newHearing(7, [2]int{0, 1}, [2]int{2, 3}, [2]int{4, 5}, [2]int{1, 6}, [2]int{4, 6})
	victim := busyClaim(unicast(0, 1), 1)
	far := busyClaim(unicast(2, 3), 1)
	near := busyClaim(unicast(4, 5), 1)
	claims := []Claim{victim, far, near}
	s := NewScheduler()
	s.Schedule(h, claims, 0)

	outcome := heavyLoss
	outcome.Key = victim.Key
	s.Observe(h, []Outcome{outcome}, round)
	timetable := s.Schedule(h, claims, round)
	checkShare(t, timetable, near, 0.5)
	checkShare(t, timetable, far, 1)
}
