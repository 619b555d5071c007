package mmu

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

const slot = 0.1

// randomSessions lays up to three sessions over one random tree of wires. Each
// takes a part of it from the root.
func randomSessions(t *rapid.T) (sessions []Session) {
	var parents []int
	var capacities []float64
	for i := range rapid.IntRange(1, 7).Draw(t, "links") {
		parents = append(parents, rapid.IntRange(-1, i-1).Draw(t, "parent"))
		capacities = append(capacities, 10*float64(rapid.IntRange(1, 20).Draw(t, "capacity")))
	}
	for range rapid.IntRange(1, 3).Draw(t, "sessions") {
		s := Session{Offered: 10 * float64(rapid.IntRange(1, 20).Draw(t, "offered"))}
		used := parents[:rapid.IntRange(1, len(parents)).Draw(t, "used")]
		for i, parent := range used {
			l := Link{Parent: parent, Resource: i, Capacity: capacities[i]}
			if !slices.Contains(used, i) || rapid.Bool().Draw(t, "receives") {
				l.Receiver = &Demand{
					Utility{Alpha: rapid.SampledFrom([]float64{0, 1, 2}).Draw(t, "alpha"), Weight: float64(rapid.IntRange(1, 3).Draw(t, "weight"))},
					rapid.SampledFrom([]float64{0, 0, 5, 500}).Draw(t, "require"),
				}
			}
			s.Links = append(s.Links, l)
		}
		sessions = append(sessions, s)
	}
	return sessions
}

type slottedLink struct {
	Link
	Queue
	receiver                  *Receiver
	receivers                 int
	in, out, dropped, carried float64
}

// step is one slot of the paper's model (1), with backlogs that are exact.
func step(sessions []Session, params []Params, links [][]slottedLink, random *rand.Rand) {
	for resource := range 8 {
		var candidates []Candidate
		var queues []*slottedLink
		for c := range sessions {
			if resource >= len(links[c]) {
				continue
			}
			l, pressure := &links[c][resource], 0.0
			var beyond []Candidate
			for _, child := range links[c] {
				if child.Parent == resource {
					beyond = append(beyond, Candidate{Receivers: child.receivers, Backlog: child.Backlog})
				}
			}
			if l.carried = 0; l.receiver != nil {
				pressure = l.receiver.Pressure()
			}
			candidates = append(candidates, Candidate{&params[c], l.receivers, l.Backlog, Load(pressure, beyond), l.Capacity, 0})
			queues = append(queues, l)
		}
		if order := Rank(candidates); order != nil {
			l := queues[order[0]]
			l.carried = min(l.Backlog, l.Capacity*slot, candidates[order[0]].Params.Burst)
		}
	}
	for c, s := range sessions {
		arrivals := min(params[c].DropBatch, float64(random.IntN(int(2*s.Offered*slot)+1)))
		for i := range links[c] {
			l := &links[c][i]
			l.Backlog, l.out = l.Backlog-l.carried, l.out+l.carried
			l.dropped += l.Drop(params[c])
			if l.receiver != nil {
				l.receiver.Received(l.carried)
			}
			came := arrivals
			if l.Parent >= 0 {
				came = links[c][l.Parent].carried
			}
			l.Backlog, l.in = l.Backlog+came, l.in+came
		}
	}
}

func TestLemmasHoldInEverySlot(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sessions := randomSessions(t)
		given := Params{Policy: rapid.SampledFrom([]Policy{MMT, MMU, MMUQ, MMUW}).Draw(t, "policy"), Slot: slot, V: rapid.SampledFrom([]float64{0, 10}).Draw(t, "v")}
		params, links := Derive(sessions, given, 1.5), make([][]slottedLink, len(sessions))
		for c, s := range sessions {
			for i, l := range s.Links {
				links[c] = append(links[c], slottedLink{Link: l, Queue: NewQueue(params[c])})
				if l.Receiver != nil {
					links[c][i].receiver = NewReceiver(params[c], *l.Receiver, min(l.Capacity*slot, params[c].Burst))
					for up := i; up >= 0; up = s.Links[up].Parent {
						links[c][up].receivers++
					}
				}
			}
		}
		random := rand.New(rand.NewPCG(1, 1))
		for at := range 600 {
			step(sessions, params, links, random)
			for c, p := range params {
				for _, l := range links[c] {
					if l.Backlog > p.Threshold()+2*p.DropBatch || l.Drops > p.Threshold()+p.DropBatch || l.Backlog < 0 {
						t.Fatalf("slot %d: %+v is out of the bounds of %+v", at, l.Queue, p)
					}
					if math.Abs(l.in-l.out-l.dropped-l.Backlog) > 1e-6 {
						t.Fatalf("slot %d: packets are not conserved: %+v", at, l)
					}
					// Both sides are less ζ.
					if r := l.receiver; r != nil && p.Policy != MMT && r.queue > math.Log((p.Threshold()+2*p.DropBatch)/r.steepness)/r.steepness+l.Capacity*slot {
						t.Fatalf("slot %d: Z is %v above its centre", at, r.queue)
					}
				}
			}
		}
	})
}

func TestPressureNeverOverflows(t *testing.T) {
	p := Params{Policy: MMU, Slot: slot, V: 100, Theta: 2, Unit: 1}
	r := NewReceiver(p, Demand{Utility: Utility{Weight: 1}}, 1)
	if got := r.Pressure(); math.Abs(got-200) > 1e-6 {
		t.Errorf("it starts at %v, not at Vθ", got)
	}
	if r.Received(1e9); math.IsInf(r.Pressure(), 0) {
		t.Error("a flood overflows it")
	}
	for range 3 {
		r.Received(0)
	}
	if r.Pressure() > 200 {
		t.Errorf("after the flood it stays at %v", r.Pressure())
	}
}

func TestOnlyMMUWWeighsByCapacity(t *testing.T) {
	for policy, want := range map[Policy][]int{MMU: {0, 1}, MMUW: {1, 0}} {
		p := &Params{Policy: policy, V: 1}
		// 9·10 − 50 = 40 on a slow link, 20 on one thrice as fast, and one that is not above 0.
		if got := Rank([]Candidate{{p, 9, 10, 50, 6, 0}, {p, 1, 30, 10, 18, 0}, {p, 2, 5, 10, 54, 0}}); !slices.Equal(got, want) {
			t.Errorf("%s ranks %v, want %v", policy, got, want)
		}
	}
}

func TestTheBaseLayerGoesFirstAndIsDroppedLast(t *testing.T) {
	var b Buffer[string]
	for _, packet := range []string{"2a", "0a", "1a", "0b", "2b"} {
		b.Push(packet, int(packet[0]-'0'))
	}
	first, _ := b.Drop(0)
	got := []string{first, b.Pop(), b.Peek()}
	for packet, dropped := b.Drop(1); dropped; packet, dropped = b.Drop(1) {
		got = append(got, packet)
	}
	if want := []string{"2a", "0a", "0b", "2b", "1a"}; !slices.Equal(got, want) || b.Len() != 1 {
		t.Errorf("got %v, want %v", got, want)
	}
}
