package multipath

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/window"
)

const (
	// A generation of at least this size gets one token more than its payloads. A relay
	// that sends as soon as it hears makes a useless combination about once in 256.
	worthASpare = 16
	// leastOpen generations may always be on their way.
	leastOpen = 3
)

// progress is what the source knows of a generation.
type progress struct {
	unsent int // tokens for all destinations
	// By destination: the rank that it has told, and when tokens were last made for it.
	ranks []int
	made  []time.Duration
}

// A source makes tokens at the router's rate, and more for what did not arrive.
type source struct {
	*trader
	appetite market.Appetite
	throttle *market.Throttle
	cutter   *window.Cutter[progress]
	allowed  float64
	price    *float64

	// transit is about the longest that a token has taken to arrive and be told of, and quickest the least.
	transit, quickest time.Duration
	// goodput is the payloads a second that all have decoded; decoded counts them in this interval.
	goodput float64
	decoded int
}

func newSource(t *trader) *source {
	s := &source{trader: t, transit: time.Second}
	s.throttle, s.cutter = t.NewThrottle(market.Lateness, s.send), window.NewCutter(&t.window, t.Place, t.Timer(s.send))
	t.Listen(topicStatus, s.heed)
	return s
}

func (s *source) answer() {
	const memory = 2 * time.Second
	most, fade := s.appetite.Measure(s.Stall), min(1, float64(s.Interval)/float64(memory))
	s.allowed, s.price = s.router.answer(min(most, s.Flow.Least()), most)
	s.throttle.Set(s.allowed)
	s.goodput, s.decoded = s.goodput+fade*(float64(s.decoded)/s.Interval.Seconds()-s.goodput), 0
	s.transit -= time.Duration(fade / 2 * float64(s.transit-s.quickest))
	s.repair()
}

func (s *source) send() {
	for s.allowed > 0 {
		g := s.window.Find(s.cutter.Next - 1)
		if g == nil || g.Notes.unsent == 0 {
			if g = s.open(); g == nil {
				return
			}
		}
		if !s.throttle.Pass() {
			return
		}
		s.mint(g)
		if g.Notes.unsent--; g.Notes.unsent == 0 && g.Size >= worthASpare {
			s.mint(g)
		}
	}
}

func (s *source) mint(g *generation) {
	k := token{s.router.choose(), stampAt(s.Elapsed())}
	for d := range s.Flow.Receivers {
		g.Notes.made[d] = s.Elapsed()
		s.pass(g, d, k)
	}
}

func done(g *generation) bool { return slices.Min(g.Notes.ranks) >= g.Size }

// room keeps what is on its way to what the network has shown that it can carry, so
// that a rate that is too high for a moment builds no long queue.
func (s *source) room() bool {
	open := 0
	for g := range s.window.All {
		if !done(g) {
			open += g.Size
		}
	}
	// A loss takes two more trips to repair, and a scheduled radio waits for its slot.
	wait := time.Second + 4*s.quickest
	if s.Scheduled {
		wait += min(2*s.transit, 200*s.Interval)
	}
	return s.cutter.Room() && float64(open) < leastOpen*float64(OptionsOf(s.Flow).Generation)+s.goodput*wait.Seconds()
}

func (s *source) open() *generation {
	size := s.cutter.Ready()
	if size == 0 || !s.room() {
		return nil
	}
	g, count := s.cutter.Cut(size), len(s.Flow.Receivers)
	g.Notes = progress{unsent: size, ranks: make([]int, count), made: make([]time.Duration, count)}
	return g
}

// heed takes a status: see [receiver.tell].
func (s *source) heed(from int, n market.Note) {
	d := s.Flow.ReceiverAt(from)
	if d < 0 || len(n.Values) < numberParts {
		return
	}
	if took := s.Elapsed() - n.Echo; n.Echo > 0 && took > 0 {
		if s.transit = max(s.transit, took); s.quickest == 0 || took < s.quickest {
			s.quickest = took
		}
	}
	first := joinNumber(n.Values)
	for i, rank := range n.Values[numberParts:] {
		if g := s.window.Find(first + uint64(i)); g != nil && !done(g) {
			if g.Notes.ranks[d] = int(min(rank, float64(g.Size))); done(g) {
				s.decoded += g.Size
			}
		}
	}
	for g := s.window.Find(s.window.Oldest); g != nil && done(g) && g.Notes.unsent == 0; g = s.window.Find(s.window.Oldest) {
		s.window.Oldest++
	}
	s.send()
}

// repair makes tokens for what a destination still lacks when all should have come.
func (s *source) repair() {
	overdue := s.Elapsed() - s.transit - s.transit/4 - statusPeriod
	for g := range s.window.All {
		if g.Notes.unsent > 0 || s.allowed == 0 && !s.Sources[0].Paused() {
			return
		}
		var ways []uint16 // the same for each destination, so that they can share packets
		for d, rank := range g.Notes.ranks {
			if rank >= g.Size || g.Notes.made[d] > overdue {
				continue
			}
			g.Notes.made[d] = s.Elapsed()
			for i := range g.Size - rank {
				if i == len(ways) {
					ways = append(ways, s.router.choose())
				}
				s.pass(g, d, token{ways[i], stampAt(s.Elapsed())})
			}
		}
		s.throttle.Charge(len(ways))
	}
}
