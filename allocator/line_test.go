package allocator_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/allocator"
)

// A line has nodes that hear only the next on either side, without loss. The source is the
// first node. All of them share one channel as in ideal CSMA, so that a node which attempts
// at the rate α sends α / (1 + airtime × Σ α) frames a second.
type line struct {
	t        *testing.T
	policy   allocator.Policy
	nodes    []allocator.Node
	flow     allocator.Flow
	cut      int     // unless it is 0, this node hears nothing and is not heard
	useful   float64 // the share of the receiver's min cut that is innovative
	decision allocator.Decision
}

const (
	lineAirtime = 1e-3 // seconds
	// Neither limit is a whole number of dB from 1 ms.
	shortestBackoff = 110 * time.Microsecond
	longestBackoff  = 90 * time.Millisecond
)

func newLine(t *testing.T, nodes, receiver int, ceiling float64) *line {
	l := &line{
		t:      t,
		policy: allocator.NewBroyden(rand.New(rand.NewPCG(1, 1))),
		flow:   allocator.Flow{Name: "f", Receivers: []int{receiver}, Ceiling: ceiling},
		useful: 1,
	}
	for range nodes {
		l.nodes = append(l.nodes, allocator.Node{
			Counted:    time.Second,
			Backoff:    time.Millisecond,
			MinBackoff: shortestBackoff,
			MaxBackoff: longestBackoff,
		})
	}
	return l
}

// sent is a node's frames a second.
func (l *line) sent(node int) float64 {
	attempts := 0.0
	for _, n := range l.nodes {
		attempts += 1 / n.Backoff.Seconds()
	}
	return 1 / l.nodes[node].Backoff.Seconds() / (1 + lineAirtime*attempts)
}

// minCut is the rate of the slowest sender before a node.
func (l *line) minCut(node int) float64 {
	rate := math.Inf(1)
	for sender := range node {
		rate = min(rate, l.sent(sender))
	}
	return rate
}

func (l *line) observe() *allocator.Observation {
	flow := l.flow
	for to := range l.nodes {
		counts := allocator.Counts{Sent: int64(l.sent(to)), Lacking: time.Second}
		for _, from := range []int{to - 1, to + 1} {
			isCut := l.cut != 0 && (from == l.cut || to == l.cut)
			if from < 0 || from == len(l.nodes) || isCut {
				continue
			}
			link := allocator.Link{From: from, Received: int64(l.sent(from))}
			if from < to {
				link.Innovative = int64(l.useful * l.minCut(to))
			}
			counts.Links = append(counts.Links, link)
		}
		flow.Counts = append(flow.Counts, counts)
	}
	return &allocator.Observation{Nodes: slices.Clone(l.nodes), Flows: []allocator.Flow{flow}}
}

// run applies the decisions of some rounds, and returns how many of them were probes.
func (l *line) run(rounds int) (probes int) {
	l.t.Helper()
	for range rounds {
		l.decision = decide(l.t, l.policy, l.observe())
		for _, s := range l.decision.Settings {
			node := &l.nodes[s.Node]
			if s.Power != nil || s.Backoff < node.MinBackoff || s.Backoff > node.MaxBackoff || node.Gone {
				l.t.Fatalf("asked for %+v of %+v", s, *node)
			}
			node.Backoff = s.Backoff
		}
		if l.decision.Probe {
			probes++
		}
	}
	return probes
}

// runToRest fails unless the search rests within some rounds.
func (l *line) runToRest(rounds int) {
	l.t.Helper()
	for range rounds {
		if l.run(1) == 0 {
			return
		}
	}
	l.t.Fatalf("the search has not rested after %d rounds", rounds)
}

// At best, the senders before the receiver share all of the air, and the others are silent.
func TestBackoffsGiveTheAirToTheSendersThatMatter(t *testing.T) {
	for _, c := range []struct{ nodes, receiver, rounds int }{
		{nodes: 4, receiver: 1, rounds: 40},
		{nodes: 5, receiver: 3, rounds: 40},
	} {
		l := newLine(t, c.nodes, c.receiver, 1/lineAirtime)
		l.runToRest(c.rounds)
		bound := 1 / lineAirtime / float64(c.receiver)
		if got := l.minCut(c.receiver); got < 0.88*bound {
			t.Errorf("%+v: the receiver gets %.0f packets a second, of at most %.0f", c, got, bound)
		}
	}
}

func TestALargeNetworkFirstTriesTheSendersOfItsShortestPath(t *testing.T) {
	const receiver = 3
	l := newLine(t, 20, receiver, 1/lineAirtime)
	l.run(2)
	for i, node := range l.nodes {
		want := longestBackoff
		if i < receiver {
			want = shortestBackoff
		}
		if node.Backoff != want {
			t.Errorf("node %d has a backoff of %v, want %v", i, node.Backoff, want)
		}
	}
}

func TestARoundIsLongEnoughForTheSourceToSend200Frames(t *testing.T) {
	l := newLine(t, 4, 2, 1/lineAirtime)
	l.runToRest(40)
	if frames := l.decision.Interval.Seconds() * l.sent(0); math.Abs(frames-200) > 20 {
		t.Errorf("a round of %v holds %.0f frames", l.decision.Interval, frames)
	}
}

func TestBelowTheCeilingEachRestIsTwiceTheLast(t *testing.T) {
	l := newLine(t, 4, 2, 1/lineAirtime)
	for _, want := range []int{8, 16, 32} {
		l.runToRest(60)
		rounds := 1
		for rounds < 100 && l.run(1) == 0 {
			rounds++
		}
		if rounds != want {
			t.Errorf("a rest lasted %d rounds, want %d", rounds, want)
		}
	}
}

// easyCeiling is a rate that a short line reaches from its start.
const easyCeiling = 150

func TestAtTheCeilingOnlySomeChangesRestartTheSearch(t *testing.T) {
	for name, c := range map[string]struct {
		change   func(*line)
		restarts bool
	}{
		"nothing":             {change: func(*line) {}},
		"a node falls silent": {change: func(l *line) { l.nodes[2].Gone = true }},
		"a node returns":      {change: func(l *line) { l.nodes[3].Gone = false }, restarts: true},
		"another flow":        {change: func(l *line) { l.flow.Name = "g" }, restarts: true},
		"the rate drops":      {change: func(l *line) { l.useful = 0.25 }, restarts: true},
		"a backoff is pinned": {
			change: func(l *line) {
				l.nodes[2].MinBackoff = 0
				l.nodes[2].MaxBackoff = 0
			},
			restarts: true,
		},
	} {
		l := newLine(t, 4, 1, easyCeiling)
		l.nodes[3].Gone = true
		l.runToRest(10)
		l.run(20)
		c.change(l)
		if restarted := l.run(10) > 0; restarted != c.restarts {
			t.Errorf("%s: restarted is %v", name, restarted)
		}
	}
}

func TestSettingsThatCarryFarLessThanTheyPromiseAreLeft(t *testing.T) {
	l := newLine(t, 3, 1, easyCeiling)
	l.useful = 0.2
	l.runToRest(10)
	if l.run(15) == 0 {
		t.Error("the search still rests where the receiver gains a third of the ceiling")
	}
}

func TestAnUnreachableReceiverIsLeftOutUntilAPacketReachesIt(t *testing.T) {
	l := newLine(t, 3, 1, easyCeiling)
	l.flow.Receivers = []int{1, 2}
	l.cut = 2
	l.runToRest(10)
	if probes := l.run(50); probes > 0 {
		t.Fatalf("%d probes, though the only receiver within reach is at the ceiling", probes)
	}
	l.cut = 0
	if l.run(1) == 0 {
		t.Error("the search did not start again for the receiver")
	}
}
