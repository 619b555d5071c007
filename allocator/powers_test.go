package allocator_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/model/lattice"
	"github.com/airloop/airloop/radio"
)

func TestBroydenReachesTheCeiling(t *testing.T) {
	for name, c := range map[string]struct {
		rounds int
		change func(*bench)
	}{
		"from a poor start":                {24, func(*bench) {}},
		"when nothing arrives":             {60, func(b *bench) { b.processingGain = 24 }},
		"from silence":                     {60, func(b *bench) { clear(b.powers) }},
		"without signal strengths":         {160, func(b *bench) { b.blind = true }},
		"with a tenth of the reports lost": {60, func(b *bench) { b.missing = 0.1 }},
		"with a radio that clamps": {80, func(b *bench) {
			b.applied = func(node int, asked radio.Power) radio.Power {
				if node == 2 {
					return min(asked, 13)
				}
				return asked
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var rates []float64
			for seed := range uint64(5) {
				b := newBench(seed)
				c.change(b)
				rates = append(rates, b.run(t, allocator.NewBroyden(b.random), c.rounds))
			}
			// One unlucky seed is allowed.
			slices.Sort(rates)
			if rates[1] < 850 {
				t.Errorf("the worst receiver got %.0f", rates)
			}
		})
	}
}

func TestBroydenHoldsStillUntilTheNetworkChanges(t *testing.T) {
	b := newBench(1)
	policy := allocator.NewBroyden(b.random)
	b.run(t, policy, 40)
	b.moves = 0
	b.missing = 0.3
	if rate := b.run(t, policy, 200); b.moves > 0 || rate < 950 {
		t.Fatalf("at %.0f packets a second, lost reports caused %d moves", rate, b.moves)
	}
	b.points[2] = b.points[4]
	b.points[4] = channel.Point{X: 24, Y: 8}
	b.missing = 0
	before := b.worst()
	after := b.run(t, policy, 80)
	if before > 500 || after < 850 {
		t.Errorf("after two nodes moved, the worst receiver went from %.0f to %.0f", before, after)
	}
}

func TestAStuckRadioIsReportedAndThenLeftAlone(t *testing.T) {
	const stuck = 0 // A radio is judged only by links that deliver well, as the source's do.
	b := newBench(1)
	b.processingGain = 16 // This is hard enough for the search to try many powers.
	b.flat = make([]radio.PowerRange, len(b.points))
	b.flat[stuck] = radio.PowerRange{Max: highestPower}
	policy := allocator.NewBroyden(b.random)
	var notes []string
	for range 60 {
		decision := decide(t, policy, b.observe())
		notes = append(notes, decision.Notes...)
		for _, s := range decision.Settings {
			if s.Node == stuck && notes != nil {
				t.Fatalf("it is set to %v after %q", s.Power, notes)
			}
			b.powers[s.Node] = *s.Power
		}
	}
	if len(notes) != 1 || !strings.Contains(notes[0], "its power is stuck") {
		t.Errorf("the notes are %q", notes)
	}
}

// drawBench places the nodes at random, until the worst receiver starts below 400 packets
// a second, and some powers give it more than 950 with the cards that spoil gives them.
func drawBench(seed uint64, spoil func(*bench, *rand.Rand)) *bench {
	random := rand.New(rand.NewPCG(seed, 7))
	for {
		b := newBench(seed)
		b.processingGain = 28
		for i := range b.points {
			b.points[i] = channel.Point{X: 40 * random.Float64(), Y: 28 * random.Float64()}
		}
		spoil(b, random)
		if b.worst() < 400 && b.bestFound(random) > 950 {
			return b
		}
	}
}

func (b bench) bestFound(random *rand.Rand) float64 {
	nodes := len(b.points)
	b.powers = make([]radio.Power, nodes)
	box := lattice.Box{Low: make([]int, nodes), High: slices.Repeat([]int{highestPower}, nodes)}
	search := lattice.Search{Box: box, Tries: 400, Heat: 50, Value: func(at []int) float64 {
		for i, power := range at {
			b.powers[i] = radio.Power(power)
		}
		return b.worst()
	}}
	_, best := search.From(slices.Repeat([]int{startingPower}, nodes), random)
	return best
}

func noSignal(b *bench, _ *rand.Rand) { b.blind = true }

func wrongSignal(b *bench, random *rand.Rand) {
	for range b.points {
		b.signalErrors = append(b.signalErrors, radio.Power(random.IntN(21)-10))
	}
}

func flatPower(b *bench, random *rand.Rand) {
	for range b.points {
		low := radio.Power(random.IntN(8))
		b.flat = append(b.flat, radio.PowerRange{Min: low, Max: low + 8})
	}
}

// The update corrects each link's level and its slopes. Levels are enough for a wrong
// signal and a flat response. Without any signal it takes the slopes, which are the Jacobian.
func TestTheUpdateRescuesFaultyCards(t *testing.T) {
	const (
		layouts = 40
		rounds  = 24
		goal    = 750 // packets a second
	)
	for name, c := range map[string]struct {
		spoil func(*bench, *rand.Rand)
		// lead is how many more layouts must reach the goal with the Jacobian than without.
		lead int
	}{
		"no signal":     {spoil: noSignal, lead: 4},
		"wrong signal":  {spoil: wrongSignal},
		"flat response": {spoil: flatPower},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			reached := func(newPolicy func(*rand.Rand) allocator.Policy) (count int) {
				for seed := range uint64(layouts) {
					b := drawBench(seed, c.spoil)
					if b.run(t, newPolicy(b.random), rounds) > goal {
						count++
					}
				}
				return count
			}
			with := reached(allocator.NewBroyden)
			if with < layouts*85/100 {
				t.Errorf("%d of %d layouts reach the goal", with, layouts)
			}
			if c.lead == 0 {
				return
			}
			if without := reached(allocator.NewFirstGuess); with < without+c.lead {
				t.Errorf("%d layouts reach the goal with the Jacobian, and %d without", with, without)
			}
		})
	}
}
