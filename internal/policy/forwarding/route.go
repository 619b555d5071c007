package forwarding

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/model/turntaking"
)

const (
	// worthChanging is the least gain for which a flow's senders are changed.
	worthChanging = 1.02
	// senderOverhead is the share of the air that each sender costs, at the ends of its turn and in repairs.
	senderOverhead = 0.025
	// A route that has lost this much since the last search is searched for again at once.
	worthSearching = 0.97
	// A search takes firstSteps when nothing is known. Later ones take laterSteps, and come
	// ever more rarely while they find nothing.
	firstSteps   = 16
	laterSteps   = 3
	firstPause   = 250 * time.Millisecond
	longestPause = 4 * time.Second
)

// A route is the nodes that send for one flow, and their bit rates.
type route struct {
	choices    []choice
	solved     turntaking.Plan // for those, by the links as last measured
	reached    int             // how many receivers
	promised   float64         // packets a second, if its block had all of the air
	granted    float64         // the share of the air that it has
	correction correction

	promising     []int // the senders from which the next search goes on
	steps         int
	searchAt      time.Duration
	pause         time.Duration
	worthAtSearch float64 // the route's worth after the last search
}

func newRoute(nodes int) *route {
	r := &route{correction: newCorrection(nodes)}
	r.restart()
	return r
}

func (r *route) restart() {
	r.correction.forgetTrials()
	r.steps = firstSteps
	r.searchAt = 0
	r.pause = firstPause
}

// worth is the packets a second to expect of some senders.
func (r *route) worth(plan turntaking.Plan) float64 {
	return plan.Rate / (1 + r.correction.shortfall(plan))
}

// beats reports whether a plan reaches more receivers than another, or is worth so many times as much.
func (r *route) beats(plan, other turntaking.Plan, factor float64) bool {
	if len(plan.Reached) != len(other.Reached) {
		return len(plan.Reached) > len(other.Reached)
	}
	return r.worth(plan) > factor*r.worth(other)
}

func choicesOf(plan turntaking.Plan) (choices []choice) {
	for _, sender := range plan.Senders {
		choices = append(choices, choice{node: sender.Node, rate: sender.Rate})
	}
	return choices
}

// improve works a route out again by the latest counts, and changes it if another is clearly better.
func (p *Planner) improve(n Network, f Flow, r *route) (err error) {
	r.solved, err = turntaking.Solve(p.multicast(n, f, r.choices))
	if err != nil {
		return err
	}
	consider := func(plan turntaking.Plan) {
		if r.beats(plan, r.solved, worthChanging) {
			r.solved = plan
			r.pause = firstPause
		}
	}
	best := r.correction.bestMeasured()
	if best != nil && !slices.Equal(best, r.choices) {
		plan, err := turntaking.Solve(p.multicast(n, f, best))
		if err != nil {
			return err
		}
		consider(plan)
	}
	// With a receiver lost, the rest may seem to be served better.
	lost := len(r.solved.Reached) < r.reached
	worsened := r.worth(r.solved) < worthSearching*r.worthAtSearch
	if n.Now >= r.searchAt || lost || worsened {
		plan, err := r.search(p.multicast(n, f, allChoices(n)), p.random)
		if err != nil {
			return err
		}
		r.pause = min(2*r.pause, longestPause)
		consider(plan)
		r.searchAt = n.Now + r.pause
		r.worthAtSearch = r.worth(r.solved)
	}
	r.choices = choicesOf(r.solved)
	r.reached = len(r.solved.Reached)
	return nil
}

// search returns the best senders that it finds, each with one bit rate.
func (r *route) search(m turntaking.Multicast, random *rand.Rand) (best turntaking.Plan, err error) {
	search := turntaking.NewSearch(m, random)
	expectedRate := func(plan turntaking.Plan) float64 { return plan.Rate / (1 + r.correction.expected(plan)) }
	senders := slices.Concat(r.solved.Nodes(), r.promising)
	for range r.steps {
		plan, err := search.Improve(senders)
		if err != nil {
			return best, err
		}
		senders = plan.MainNodes()
		if len(plan.Reached) > len(best.Reached) || expectedRate(plan) > expectedRate(best) {
			best = plan
		}
	}
	r.steps = laterSteps
	r.promising = best.MainNodes()
	if len(best.Reached) == len(r.solved.Reached) && best.Rate < worthChanging*r.worth(r.solved) {
		return r.solved, nil
	}
	best, err = r.withOneRateEach(m.Among(best.Nodes()), best)
	if err != nil {
		return best, err
	}
	return r.withoutSmallSenders(m, best)
}

// withOneRateEach settles, node by node, on the best of the bit rates that a plan mixes.
func (r *route) withOneRateEach(m turntaking.Multicast, plan turntaking.Plan) (turntaking.Plan, error) {
	for {
		mixed := mixedRates(plan)
		if mixed == nil {
			return plan, nil
		}
		all := m
		plan = turntaking.Plan{}
		for _, kept := range mixed {
			narrowed := all
			narrowed.Options = slices.DeleteFunc(slices.Clone(all.Options), func(o turntaking.Option) bool {
				return o.Node == kept.Node && o.Rate != kept.Rate
			})
			tried, err := turntaking.Solve(narrowed)
			if err != nil {
				return plan, err
			}
			if r.beats(tried, plan, 1) {
				m = narrowed
				plan = tried
			}
		}
	}
}

// mixedRates returns the senders of one node that uses several bit rates, or nil.
func mixedRates(plan turntaking.Plan) []turntaking.Sender {
	for _, node := range plan.Nodes() {
		own := slices.DeleteFunc(slices.Clone(plan.Senders), func(s turntaking.Sender) bool {
			return s.Node != node
		})
		if len(own) > 1 {
			return own
		}
	}
	return nil
}

// withoutSmallSenders silences the senders that gain less than their turns cost.
func (r *route) withoutSmallSenders(m turntaking.Multicast, plan turntaking.Plan) (turntaking.Plan, error) {
	// A node that sends a frame for every packet is hardly ever spare.
	const small = 0.9
	bySize := slices.SortedStableFunc(slices.Values(plan.Senders), func(a, b turntaking.Sender) int {
		return cmp.Compare(a.Frames, b.Frames)
	})
	for _, spare := range bySize {
		if spare.Frames >= small {
			break
		}
		m.Options = nil
		for _, sender := range plan.Senders {
			if sender.Node != spare.Node {
				m.Options = append(m.Options, sender.Option)
			}
		}
		tried, err := turntaking.Solve(m)
		if err != nil {
			return plan, err
		}
		if r.beats(tried, plan, 1) {
			plan = tried
		}
	}
	return plan, nil
}
