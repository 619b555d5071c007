package mmu

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

const maxLinks = 7

// randomSessions lays up to three sessions over one random tree of wires. Each
// takes a part of it from the root.
func randomSessions(t *rapid.T) (sessions []Session) {
	var parents []int
	var capacities []float64
	for i := range rapid.IntRange(1, maxLinks).Draw(t, "links") {
		parents = append(parents, rapid.IntRange(-1, i-1).Draw(t, "parent"))
		capacities = append(capacities, 10*float64(rapid.IntRange(1, 20).Draw(t, "capacity")))
	}
	for range rapid.IntRange(1, 3).Draw(t, "sessions") {
		s := Session{Offered: 10 * float64(rapid.IntRange(1, 20).Draw(t, "offered"))}
		used := parents[:rapid.IntRange(1, len(parents)).Draw(t, "used")]
		for i, parent := range used {
			l := Link{Parent: parent, Resource: i, Capacity: capacities[i]}
			isLeaf := !slices.Contains(used, i)
			if isLeaf || rapid.Bool().Draw(t, "receives") {
				l.Receiver = randomDemand(t)
			}
			s.Links = append(s.Links, l)
		}
		sessions = append(sessions, s)
	}
	return sessions
}

func randomDemand(t *rapid.T) *Demand {
	return &Demand{
		Utility: Utility{
			Alpha:  rapid.SampledFrom([]float64{0, 1, 2}).Draw(t, "alpha"),
			Weight: float64(rapid.IntRange(1, 3).Draw(t, "weight")),
		},
		Require: rapid.SampledFrom([]float64{0, 0, 5, 500}).Draw(t, "require"),
	}
}

func TestLemmasHoldInEverySlot(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := newNetwork(randomSessions(t), Params{
			Policy: rapid.SampledFrom([]Policy{MMT, MMU, MMUQ, MMUW}).Draw(t, "policy"),
			Slot:   slot,
			V:      rapid.SampledFrom([]float64{0, 10}).Draw(t, "v"),
		})
		for range 600 {
			n.step()
			for session, p := range n.params {
				for _, link := range n.links[session] {
					checkLemmas(t, p, link)
				}
			}
		}
	})
}

func checkLemmas(t *rapid.T, p Params, link networkLink) {
	mostBacklog := p.Threshold() + 2*p.DropBatch
	if link.Backlog < 0 || link.Backlog > mostBacklog || link.Drops > p.Threshold()+p.DropBatch {
		t.Fatalf("%+v is out of the bounds of %+v", link.Queue, p)
	}
	if math.Abs(link.totalIn-link.totalOut-link.totalDropped-link.Backlog) > 1e-6 {
		t.Fatalf("packets are not conserved: %+v", link)
	}
	r := link.receiver
	if r == nil || p.Policy == MMT {
		return
	}
	// The queue and its bound are both measured from the centre ζ.
	mostQueue := math.Log(mostBacklog/r.steepness)/r.steepness + link.Capacity*slot
	if r.queue > mostQueue {
		t.Fatalf("Z is %v above its centre", r.queue)
	}
}

// Two sessions with logarithmic utilities share 100 packets a second. By their weights, the
// first gets a tenth. If it requires more than that, the optimum gives it just what it requires.
func TestARequirementBeatsAHeavierRival(t *testing.T) {
	const capacity, settling, measured = 100, 3000, 3000
	// A finite V only comes near the optimum.
	const tolerance = 0.04 * capacity
	session := func(weight, require float64) Session {
		demand := &Demand{Utility: Utility{Alpha: 1, Weight: weight}, Require: require}
		return Session{Offered: 2 * capacity, Links: []Link{{Parent: -1, Capacity: capacity, Receiver: demand}}}
	}
	for require, want := range map[float64]float64{0: 9.2, 5: 9.2, 40: 40} {
		n := newNetwork([]Session{session(1, require), session(9, 0)}, Params{Policy: MMU, Slot: slot})
		for range settling {
			n.step()
		}
		link := &n.links[0][0]
		link.totalOut = 0
		for range measured {
			n.step()
		}
		if got := link.totalOut / (measured * slot); math.Abs(got-want) > tolerance {
			t.Errorf("requiring %g packets a second, it gets %.1f, want %g", require, got, want)
		}
	}
}

// With a threshold of 100 and nothing queued beyond, a link that loses the share p has the
// weight backlog − 100 p.
func TestLossCountsAgainstALink(t *testing.T) {
	p := &Params{Policy: MMU, V: 50, Theta: 2}
	got := Rank([]Candidate{
		{Params: p, Receivers: 1, Backlog: 80, Loss: 0.5}, // 30
		{Params: p, Receivers: 1, Backlog: 40},            // 40
		{Params: p, Receivers: 1, Backlog: 85, Loss: 0.9}, // −5
		// Half of the packets meet the load beyond, and half are lost: 95 − 30 − 50 = 15.
		{Params: p, Receivers: 1, Backlog: 95, Loss: 0.5, Beyond: 60},
	})
	if want := []int{1, 0, 3}; !slices.Equal(got, want) {
		t.Errorf("the order is %v, want %v", got, want)
	}
}

func TestPressureNeverOverflows(t *testing.T) {
	p := Params{Policy: MMU, Slot: slot, V: 100, Theta: 2, Unit: 1}
	r := NewReceiver(p, Demand{Utility: Utility{Weight: 1}}, 1)
	if got := r.Pressure(); math.Abs(got-200) > 1e-6 {
		t.Errorf("it starts at %v, not at Vθ", got)
	}
	r.Received(1e9)
	if math.IsInf(r.Pressure(), 0) {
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
		// The differential backlogs are 40 on a slow link, 20 on one thrice as fast, and 0.
		got := Rank([]Candidate{
			{Params: p, Receivers: 9, Backlog: 10, Beyond: 50, Capacity: 6},
			{Params: p, Receivers: 1, Backlog: 30, Beyond: 10, Capacity: 18},
			{Params: p, Receivers: 2, Backlog: 5, Beyond: 10, Capacity: 54},
		})
		if !slices.Equal(got, want) {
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
	for {
		packet, dropped := b.Drop(1)
		if !dropped {
			break
		}
		got = append(got, packet)
	}
	if want := []string{"2a", "0a", "0b", "2b", "1a"}; !slices.Equal(got, want) || b.Len() != 1 {
		t.Errorf("got %v, want %v", got, want)
	}
}
