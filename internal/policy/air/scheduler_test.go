package air

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/mac"
)

const round = 250 * time.Millisecond

// busyClaim would fill all of the time.
func busyClaim(link Link, budget float64) Claim {
	key := Key{Node: link.From, To: link.To[0]}
	return Claim{
		Key:       key,
		Parts:     Whole(key, link),
		Load:      1,
		Budget:    budget,
		MayGrow:   true,
		FrameTime: 300 * time.Microsecond,
	}
}

// limitedClaim has no use for much more than its load.
func limitedClaim(link Link, load float64) Claim {
	c := busyClaim(link, 1)
	c.Load = load
	c.MayGrow = false
	return c
}

func backlogClaim(link Link, lead float64) Claim {
	c := busyClaim(link, 0)
	c.Backlog = &Backlog{Lead: lead, Receivers: 1, Capacity: 1000, Worth: 1e-5, Room: 100, Arriving: 500}
	return c
}

// settled returns the timetable after the same claims have been made for some rounds.
func settled(h Hearing, claims ...Claim) (timetable Timetable) {
	s := NewScheduler()
	for i := range 10 {
		timetable = s.Schedule(h, claims, time.Duration(i)*round)
	}
	return timetable
}

func turnsOf(timetable Timetable, c Claim) []protocol.SendingTurn {
	return slices.DeleteFunc(slices.Clone(timetable.Turns), func(turn protocol.SendingTurn) bool {
		return turn.Node != c.Node || turn.Flow != c.Flow
	})
}

func timeIn(turns []protocol.SendingTurn) (sum time.Duration) {
	for _, turn := range turns {
		sum += turn.Length
	}
	return sum
}

func timeTogether(one, other []protocol.SendingTurn) (sum time.Duration) {
	for _, a := range one {
		for _, b := range other {
			sum += max(0, min(a.Start+a.Length, b.Start+b.Length)-max(a.Start, b.Start))
		}
	}
	return sum
}

func checkShare(t *testing.T, timetable Timetable, c Claim, want float64) {
	t.Helper()
	got := float64(timeIn(turnsOf(timetable, c))) / float64(timetable.Cycle)
	if !(math.Abs(got-want) <= 0.01) {
		t.Errorf("node %d has %.3f of the cycle, want %.3f", c.Node, got, want)
	}
}

func randomHearing(random *rand.Rand, nodes int) hearing {
	h := inLine(nodes)
	for range random.IntN(nodes) {
		pair := random.Perm(nodes)
		h.join(pair[0], pair[1], nil)
	}
	return h
}

// randomClaims are too heavy to be left to contend. Each has a flow of its own.
func randomClaims(random *rand.Rand, nodes int) (claims []Claim) {
	for flow := range 1 + random.IntN(10) {
		from := random.IntN(nodes - 1)
		kinds := []Claim{
			busyClaim(unicast(from, from+1), random.Float64()),
			busyClaim(broadcast(from+1, from), random.Float64()),
			limitedClaim(unicast(from+1, from), 0.3+random.Float64()),
			backlogClaim(unicast(from, from+1), 400*random.Float64()-100),
		}
		c := kinds[random.IntN(len(kinds))]
		c.Flow = flow
		c.Parts = Whole(c.Key, c.Parts[0].Link)
		claims = append(claims, c)
	}
	return claims
}

// forRandomRounds keeps each scheduler for some rounds, in which claims come and go and links change.
func forRandomRounds(check func(h Hearing, claims []Claim, timetable Timetable)) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 60 {
		nodes := 3 + random.IntN(14)
		all := randomClaims(random, nodes)
		s := NewScheduler()
		for i := range 5 {
			h := randomHearing(random, nodes)
			claims := slices.DeleteFunc(slices.Clone(all), func(Claim) bool { return random.IntN(5) == 0 })
			check(h, claims, s.Schedule(h, claims, time.Duration(i)*round))
		}
	}
}

func TestClaimsThatConflictNeverSendAtOnce(t *testing.T) {
	forRandomRounds(func(h Hearing, claims []Claim, timetable Timetable) {
		for i, a := range claims {
			for _, b := range claims[:i] {
				together := timeTogether(turnsOf(timetable, a), turnsOf(timetable, b))
				if together > 0 && Disturb(h, a.Parts[0].Link, b.Parts[0].Link) {
					t.Fatalf("%+v and %+v send at once for %v", a.Key, b.Key, together)
				}
			}
		}
	})
}

func TestTurnsLieWithinTheCycle(t *testing.T) {
	forRandomRounds(func(_ Hearing, _ []Claim, timetable Timetable) {
		for _, turn := range timetable.Turns {
			if turn.Start < 0 || turn.Length <= 0 || turn.Start+turn.Length > timetable.Cycle {
				t.Fatalf("a cycle of %v has the turn %+v", timetable.Cycle, turn)
			}
		}
	})
}

func TestEveryClaimHasTurnsThatAddUpToItsShare(t *testing.T) {
	forRandomRounds(func(_ Hearing, claims []Claim, timetable Timetable) {
		for _, c := range claims {
			if len(turnsOf(timetable, c)) == 0 {
				t.Fatalf("%+v has no turn", c.Key)
			}
			checkShare(t, timetable, c, timetable.Shares[c.Key])
		}
	})
}

func TestAClaimWaitsOnlyWhileOneThatItDisturbsSends(t *testing.T) {
	forRandomRounds(func(h Hearing, claims []Claim, timetable Timetable) {
		for _, c := range claims {
			var accounted []protocol.SendingTurn // its own turns are among them
			for _, other := range claims {
				if Disturb(h, c.Parts[0].Link, other.Parts[0].Link) {
					accounted = append(accounted, turnsOf(timetable, other)...)
				}
			}
			for at := time.Duration(0); at < timetable.Cycle; at += time.Millisecond {
				moment := []protocol.SendingTurn{{Start: at, Length: 1}}
				if timeTogether(accounted, moment) == 0 {
					t.Fatalf("%+v could send at %v, and does not", c.Key, at)
				}
			}
		}
	})
}

func TestTheSameClaimsGiveTheSameTimetables(t *testing.T) {
	var first, second []Timetable
	forRandomRounds(func(_ Hearing, _ []Claim, timetable Timetable) { first = append(first, timetable) })
	forRandomRounds(func(_ Hearing, _ []Claim, timetable Timetable) { second = append(second, timetable) })
	if !reflect.DeepEqual(first, second) {
		t.Error("two runs differ")
	}
}

func TestLinksThatDoNotDisturbEachOtherBothHaveAllOfTheAir(t *testing.T) {
	near := busyClaim(unicast(0, 1), 1)
	far := busyClaim(unicast(3, 4), 5)
	timetable := settled(inLine(5), near, far)
	checkShare(t, timetable, near, 1)
	checkShare(t, timetable, far, 1)
}

// The outer links share a slot of length x, and 2 ln(x) + ln(1-x) is greatest at 2/3.
func TestTwoLinksSendAtOnceAroundOneThatDisturbsBoth(t *testing.T) {
	left := busyClaim(unicast(0, 1), 1)
	middle := busyClaim(unicast(2, 3), 1)
	right := busyClaim(unicast(4, 5), 1)
	timetable := settled(inLine(6), left, middle, right)
	checkShare(t, timetable, left, 2.0/3)
	checkShare(t, timetable, middle, 1.0/3)
	checkShare(t, timetable, right, 2.0/3)
}

func TestBudgetsDivideTheAirInProportion(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 50 {
		senders := 2 + random.IntN(7)
		var claims []Claim
		total := 0.0
		for node := range senders {
			budget := 0.5 + 4*random.Float64()
			claims = append(claims, busyClaim(unicast(node, senders), budget))
			total += budget
		}
		timetable := settled(inOneRoom(senders+1), claims...)
		for _, c := range claims {
			checkShare(t, timetable, c, c.Budget/total)
		}
	}
}

func TestAClaimWithLittleToSendLeavesTheRestToOthers(t *testing.T) {
	const load = 0.1
	modest := limitedClaim(unicast(1, 0), load)
	busy := busyClaim(unicast(2, 0), 1)
	timetable := settled(inOneRoom(3), modest, busy)
	share := timetable.Shares[modest.Key]
	if share < load || share > 1.6*load {
		t.Errorf("a load of %v has a share of %v", load, share)
	}
	checkShare(t, timetable, busy, 1-share)
}

func TestTheLongerBacklogHasMoreOfTheAir(t *testing.T) {
	short := backlogClaim(unicast(1, 0), 100)
	long := backlogClaim(unicast(2, 0), 1000)
	shares := settled(inOneRoom(3), short, long).Shares
	if shares[long.Key] < shares[short.Key]+0.1 {
		t.Errorf("the long backlog has %v, and the short one %v", shares[long.Key], shares[short.Key])
	}
}

func TestALightLoadIsLeftToContendWithoutFlapping(t *testing.T) {
	s := NewScheduler()
	for i, step := range []struct {
		load     float64
		contends bool
	}{
		{load: 0.2, contends: false},
		{load: 0.1, contends: true},
		{load: 0.2, contends: true},
		{load: 0.3, contends: false},
		{load: 0.2, contends: false},
	} {
		a := limitedClaim(unicast(1, 0), step.load/2)
		b := limitedClaim(unicast(2, 0), step.load/2)
		timetable := s.Schedule(inOneRoom(3), []Claim{a, b}, time.Duration(i)*round)
		together := timeTogether(turnsOf(timetable, a), turnsOf(timetable, b))
		if (together == timetable.Cycle) != step.contends {
			t.Errorf("in round %d, at a load of %v, they send at once for %v of %v", i, step.load, together, timetable.Cycle)
		}
	}
}

func TestHiddenSendersAndBroadcastsTakeTurnsAtAnyLoad(t *testing.T) {
	for name, c := range map[string]struct {
		hearing hearing
		link    Link
	}{
		"a hidden sender": {hearing: inLine(3), link: unicast(2, 1)},
		"a broadcast":     {hearing: inOneRoom(3), link: broadcast(2, 1)},
	} {
		a := limitedClaim(unicast(0, 1), 0.01)
		b := limitedClaim(c.link, 0.01)
		timetable := settled(c.hearing, a, b)
		if together := timeTogether(turnsOf(timetable, a), turnsOf(timetable, b)); together > 0 {
			t.Errorf("%s: they send at once for %v", name, together)
		}
	}
}

func TestABlockKeepsItsCycleAndTheProportionsOfItsParts(t *testing.T) {
	const flow = 1
	block := Claim{
		Key: Key{Node: 0, Flow: flow, To: protocol.Everyone},
		Parts: []Part{
			{Link: broadcast(0, 1), Start: 0, Length: 0.25, Turn: protocol.SendingTurn{Node: 0, Flow: flow}},
			{Link: broadcast(1, 2), Start: 0.25, Length: 0.75, Turn: protocol.SendingTurn{Node: 1, Flow: flow}},
		},
		Load:    1,
		Budget:  1,
		MayGrow: true,
		Cycle:   200 * time.Millisecond,
	}
	// This link disturbs only the block's second part.
	other := busyClaim(unicast(3, 4), 1)
	timetable := settled(inLine(5), block, other)
	if timetable.Cycle != block.Cycle {
		t.Errorf("the cycle is %v, want %v", timetable.Cycle, block.Cycle)
	}
	checkShare(t, timetable, Claim{Key: Key{Node: 0, Flow: flow}}, 0.5*0.25)
	checkShare(t, timetable, Claim{Key: Key{Node: 1, Flow: flow}}, 0.5*0.75)
	checkShare(t, timetable, other, 0.5)
}

func TestEachOfManySmallClaimsHasRoomForAFrame(t *testing.T) {
	const (
		senders   = 60
		frameTime = 2 * time.Millisecond
	)
	var claims []Claim
	for sender := range senders {
		c := busyClaim(Link{From: sender, To: []int{senders}, Rate: mac.Rates[0]}, 0.001)
		c.FrameTime = frameTime
		claims = append(claims, c)
	}
	claims[0].Budget = 1
	timetable := settled(randomHearing(rand.New(rand.NewPCG(1, 1)), senders+1), claims...)
	for _, c := range claims {
		if got := timeIn(turnsOf(timetable, c)); got < frameTime {
			t.Errorf("node %d has %v", c.Node, got)
		}
	}
}
