package turntaking

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/airloop/airloop/internal/model/simplex"
	"github.com/airloop/airloop/radio"
)

func option(node int, frameTime time.Duration, delivery ...float64) Option {
	return Option{
		Node:      node,
		Rate:      radio.BitRate(time.Second / frameTime),
		FrameTime: frameTime,
		Delivery:  delivery,
	}
}

func near(got, want float64) bool { return math.Abs(got-want) <= 5*tolerance*want }

func TestRatesThatCanBeWorkedOutByHand(t *testing.T) {
	const ms = time.Millisecond
	cases := map[string]struct {
		multicast Multicast
		rate      float64
		senders   []int
	}{
		"the worse of two receivers decides": {
			multicast: Multicast{
				Nodes:     3,
				Receivers: []int{1, 2},
				Options:   []Option{option(0, ms, 0, 0.9, 0.5)},
			},
			rate:    500,
			senders: []int{0},
		},
		"a slower bit rate that is heard": {
			multicast: Multicast{
				Nodes:     2,
				Receivers: []int{1},
				Options: []Option{
					option(0, ms, 0, 0.2),
					option(0, 2*ms, 0, 0.8),
				},
			},
			rate:    400,
			senders: []int{0},
		},
		// The source sends one frame for each packet, and the relay makes up the 80% that miss.
		"a receiver that overhears the source": {
			multicast: Multicast{
				Nodes:     3,
				Receivers: []int{2},
				Options: []Option{
					option(0, ms, 0, 1, 0.2),
					option(1, ms, 0, 0, 1),
				},
			},
			rate:    1000 / 1.8,
			senders: []int{0, 1},
		},
		// One relay or the other hears 75% of the source's frames.
		"two relays that each hear half": {
			multicast: Multicast{
				Nodes:     4,
				Receivers: []int{3},
				Options: []Option{
					option(0, ms, 0, 0.5, 0.5, 0),
					option(1, ms, 0, 0, 0, 1),
					option(2, ms, 0, 0, 0, 1),
				},
			},
			rate:    1000 / (1/0.75 + 1),
			senders: []int{0, 1, 2},
		},
		"a relay that adds nothing": {
			multicast: Multicast{
				Nodes:     3,
				Receivers: []int{2},
				Options: []Option{
					option(0, ms, 0, 1, 1),
					option(1, ms, 1, 0, 1),
				},
			},
			rate:    1000,
			senders: []int{0},
		},
		"a limit on each node's frames": {
			multicast: Multicast{
				Nodes:     2,
				Receivers: []int{1},
				SendRate:  100,
				Options:   []Option{option(0, ms, 0, 0.5)},
			},
			rate:    50,
			senders: []int{0},
		},
		"nobody in reach": {
			multicast: Multicast{
				Nodes:     3,
				Receivers: []int{2},
				Options:   []Option{option(0, ms, 0, 1, 0)},
			},
		},
	}
	for name, c := range cases {
		plan, err := Solve(c.multicast)
		if err != nil || !near(plan.Rate, c.rate) || !slices.Equal(plan.Nodes(), c.senders) {
			t.Errorf("%s: %.1f packets a second from %v, %v; want %.1f from %v",
				name, plan.Rate, plan.Nodes(), err, c.rate, c.senders)
		}
	}
}

func TestAReceiverOutOfReachHoldsNobodyBack(t *testing.T) {
	plan, _ := Solve(Multicast{
		Nodes:     3,
		Receivers: []int{1, 2},
		Options:   []Option{option(0, time.Millisecond, 0, 1, 0)},
	})
	if !near(plan.Rate, 1000) || !slices.Equal(plan.Reached, []int{1}) {
		t.Errorf("got %+v", plan)
	}
}

// scattered draws nodes along a strip, with two bit rates whose delivery falls with distance.
func scattered(seed uint64, nodes int, length float64) Multicast {
	random := rand.New(rand.NewPCG(seed, 0))
	places := make([]complex128, nodes)
	for i := range places {
		places[i] = complex(length*(float64(i)+random.Float64())/float64(nodes), random.Float64())
	}
	m := Multicast{Nodes: nodes, Receivers: []int{nodes - 2, nodes - 1}}
	for from := range nodes {
		for _, reach := range []float64{1, 2} {
			o := option(from, time.Duration(reach*reach*float64(time.Millisecond)), make([]float64, nodes)...)
			for to := range nodes {
				if to != from {
					distance := cmplx.Abs(places[from] - places[to])
					o.Delivery[to] = 1 / (1 + math.Pow(distance/reach, 6))
				}
			}
			m.Options = append(m.Options, o)
		}
	}
	return m
}

// withEveryCut lists all the cuts, where Solve looks for those that matter.
func withEveryCut(m Multicast) (rate float64, err error) {
	costs := make([]float64, len(m.Options))
	for i, o := range m.Options {
		costs[i] = o.FrameTime.Seconds() / costUnit
	}
	program := simplex.New(costs)
	for set := 2; set < 1<<m.Nodes; set += 2 {
		onSinkSide := func(node int) bool { return set>>node&1 == 1 }
		if !slices.ContainsFunc(m.Receivers, onSinkSide) {
			continue
		}
		crossing := make([]float64, len(m.Options))
		for i, o := range m.Options {
			for node, delivery := range o.Delivery {
				if onSinkSide(node) && !onSinkSide(o.Node) {
					crossing[i] += (1 - crossing[i]) * delivery
				}
			}
		}
		program.AtLeast(1, crossing)
	}
	frames, err := program.Solve()
	if err != nil {
		return 0, err
	}
	return 1 / (floats.Dot(costs, frames) * costUnit), nil
}

func TestItFindsTheCutsThatMatter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := scattered(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(3, 8).Draw(t, "nodes"), 4)
		want, err := withEveryCut(m)
		if err != nil {
			t.Fatal(err)
		}
		plan, err := Solve(m)
		if err != nil || !near(plan.Rate, want) {
			t.Errorf("got %.2f, %v; with every cut listed it is %.2f", plan.Rate, err, want)
		}
	})
}

func TestASearchComesCloseToTheExactAnswer(t *testing.T) {
	for seed := range uint64(5) {
		m := scattered(seed, 20, 6)
		exact, err := Solve(m)
		if err != nil {
			t.Fatal(err)
		}
		search := NewSearch(m, rand.New(rand.NewPCG(seed, 1)))
		var found Plan
		for range 40 {
			found, err = search.Improve(found.Nodes())
			if err != nil {
				t.Fatal(err)
			}
		}
		if share := found.Rate / exact.Rate; share < 0.93 || share > 1+5*tolerance {
			t.Errorf("seed %d: the search finds %.3f of the optimum", seed, share)
		}
	}
}

func TestASearchAddsARelayWhereTheSourceMaySendNoMore(t *testing.T) {
	m := Multicast{
		Nodes:     3,
		Receivers: []int{2},
		SendRate:  100,
		Options: []Option{
			option(0, time.Millisecond, 0, 1, 0.7),
			option(1, time.Millisecond, 0, 0, 1),
		},
	}
	plan, err := NewSearch(m, rand.New(rand.NewPCG(1, 1))).Improve(nil)
	if err != nil || !near(plan.Rate, 100) {
		t.Errorf("got %.1f packets a second, %v; the source alone has 70", plan.Rate, err)
	}
}

func TestSharesAreMaxMinFair(t *testing.T) {
	// The first flow wants only a tenth of the air. The others split the rest at equal rates.
	got := Share([]Claim{
		{Airtime: 0.001, Most: 100},
		{Airtime: 0.001, Most: 1000},
		{Airtime: 0.002, Most: 500},
		{},
	})
	if want := []float64{100, 300, 300, 0}; !floats.EqualApprox(got, want, 1e-9) {
		t.Errorf("got %v, want %v", got, want)
	}
}
