package emulator

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/mac"
)

// These are the values of Linux's Minstrel.
const (
	rankEvery   = 50 * time.Millisecond
	sampleEvery = 20 * time.Millisecond
	// newsWeight is that of the latest interval in a scheme's chance of success.
	newsWeight = 0.25
	// A chance below hopeless counts as none. One above goodEnough counts as that, since collisions decide the rest.
	hopeless   = 0.1
	goodEnough = 0.9
	// reliable is the chance that a scheme needs to be the one for later retries.
	reliable = 0.75

	typicalFrame     = 1200 // bytes
	typicalAggregate = 16   // frames
)

// A minstrel is rate control for one link, in the manner of Linux's. It goes only by acknowledgements: it sends
// at the scheme with the most throughput, retries at safer ones, and now and then samples one that might do better.
type minstrel struct {
	link   minstrelLink
	random *rand.Rand
	trials []trial // the slowest first

	best, second, safest *trial
	rankedAt, sampledAt  time.Duration
	samples              int
	sampling             bool // the attempt that was last chosen for is a sample
}

type minstrelLink struct {
	reach
	aggregates bool
}

// A trial is what is known of one scheme.
type trial struct {
	scheme   phy.Scheme
	lossless float64 // frames a second

	tried  bool
	chance float64
	// Since the last ranking.
	attempts, successes int
}

func newMinstrel(link minstrelLink, random *rand.Rand) *minstrel {
	frames := 1
	if link.aggregates {
		frames = typicalAggregate
	}
	m := &minstrel{link: link, random: random}
	for _, scheme := range link.schemes() {
		access := mac.DIFS + mac.MeanBackoff(mac.DefaultWindow, mac.Slot) + mac.SIFS + mac.AckTime(scheme.Reference())
		each := access + scheme.Airtime(frames*typicalFrame)
		m.trials = append(m.trials, trial{scheme: scheme, lossless: float64(frames) / each.Seconds()})
	}
	slices.SortStableFunc(m.trials, func(a, b trial) int { return cmp.Compare(a.lossless, b.lossless) })
	m.rank()
	return m
}

func (t *trial) throughput() float64 {
	if t.chance < hopeless {
		return 0
	}
	return min(t.chance, goodEnough) * t.lossless
}

// choose gives the scheme for an attempt that follows so many failed ones.
func (m *minstrel) choose(now time.Duration, failures int) phy.Scheme {
	if now-m.rankedAt >= rankEvery {
		m.rankedAt = now
		m.rank()
	}
	m.sampling = false
	if failures == 0 && now-m.sampledAt >= sampleEvery {
		m.sampledAt = now
		if sample := m.nextSample(); sample != nil {
			m.sampling = true
			return sample.scheme
		}
	}
	chain := [...]*trial{m.best, m.best, m.second, m.second, m.safest, m.safest, &m.trials[0]}
	return chain[min(failures, len(chain)-1)].scheme
}

// nextSample is one of those that could beat the best: by turns one of the nearest, and any. It may be nil.
func (m *minstrel) nextSample() *trial {
	const nearest = 4
	var promising []*trial
	for i := range m.trials {
		if t := &m.trials[i]; t != m.best && goodEnough*t.lossless > m.best.throughput() {
			promising = append(promising, t)
		}
	}
	if promising == nil {
		return nil
	}
	m.samples++
	if m.samples%2 == 0 {
		promising = promising[:min(nearest, len(promising))]
	}
	return promising[m.random.IntN(len(promising))]
}

// record ignores a scheme that is not among the link's.
func (m *minstrel) record(scheme phy.Scheme, attempts, successes int) {
	m.sampling = false
	for i := range m.trials {
		if t := &m.trials[i]; t.scheme == scheme {
			t.attempts += attempts
			t.successes += successes
			return
		}
	}
}

func (m *minstrel) rank() {
	slowest := &m.trials[0]
	m.best = slowest
	m.second = slowest
	m.safest = slowest
	for i := range m.trials {
		t := &m.trials[i]
		t.learn()
		if t.throughput() > m.best.throughput() {
			m.second = m.best
			m.best = t
		} else if t.throughput() > m.second.throughput() {
			m.second = t
		}
	}
	for i := range m.trials {
		t := &m.trials[i]
		if t.chance >= reliable && t.lossless < m.best.lossless && t.throughput() > m.safest.throughput() {
			m.safest = t
		}
	}
}

func (t *trial) learn() {
	if t.attempts == 0 {
		return
	}
	share := float64(t.successes) / float64(t.attempts)
	if t.tried {
		t.chance += newsWeight * (share - t.chance)
	} else {
		t.chance = share
	}
	t.tried = true
	t.attempts = 0
	t.successes = 0
}
