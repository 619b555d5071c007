package multipath

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/window"
)

const (
	// A generation of at least minSizeForSpare gets one token more than its payloads. A relay
	// that sends as soon as it hears makes a useless combination about once in 256.
	minSizeForSpare = 16
	// goodputMemory is the time over which goodput is averaged. The slowest round trip fades half as fast.
	goodputMemory = 2 * time.Second
	// firstRoundTrip stands for the slowest until there are measurements.
	firstRoundTrip = time.Second
)

// What may be on its way at once is minOpenGenerations, and the goodput of some time besides.
const (
	minOpenGenerations = 3
	// That time is inFlightTime and some of the fastest round trips, since a loss takes more trips to repair.
	inFlightTime       = time.Second
	inFlightRoundTrips = 4
	// Scheduled radios wait for their slots, which adds two of the slowest round trips, up to maxSlotWait slots.
	maxSlotWait = 200
)

// progress is what the source knows of a generation.
type progress struct {
	unsent      int             // its payloads that have not yet had their tokens
	ranks       []int           // by destination, the rank that it has reported
	lastTokenAt []time.Duration // by destination, when a token was last made for it
}

func decodedByAll(g *generation) bool { return slices.Min(g.Notes.ranks) >= g.Size }

// A source makes tokens at the router's rate, and more for what did not arrive.
type source struct {
	*endpoint
	offeredLoad market.OfferedLoad
	limiter     *market.RateLimiter
	cutter      *window.Cutter[progress]

	allowedRate float64  // packets a second
	price       *float64 // of a packet, or nil while that is unknown

	// A round trip lasts from the making of a token until the status that tells of it has come.
	slowestRoundTrip time.Duration // of late
	fastestRoundTrip time.Duration // 0 before the first

	goodput         float64 // the payloads a second that all destinations have decoded
	decodedPayloads int     // by all of them, in this interval
}

func newSource(e *endpoint) *source {
	s := &source{endpoint: e, slowestRoundTrip: firstRoundTrip}
	s.limiter = e.NewRateLimiter(market.TimerSlack, s.send)
	s.cutter = window.NewCutter(&e.window, e.Place, e.NewTimer(s.send))
	e.Handle(statusPacket, s.receiveStatus)
	return s
}

func (s *source) reactToPrices() {
	offered := s.offeredLoad.Measure(s.Endpoint)
	s.allowedRate, s.price = s.router.reactToPrices(min(offered, s.Flow.Least()), offered)
	s.excuseCutOff()
	s.limiter.SetRate(s.allowedRate)
	s.updateAverages()
	s.repair()
}

// excuseCutOff has the open generations wait no longer for the destinations that cannot be reached.
// If none can be, the flow waits as it is.
func (s *source) excuseCutOff() {
	var cutOff []int
	for destination := range s.destinations() {
		if !s.router.reaches(destination) {
			cutOff = append(cutOff, destination)
		}
	}
	if len(cutOff) == 0 || len(cutOff) == s.destinations() {
		return
	}
	for g := range s.window.All {
		wasDecoded := decodedByAll(g)
		for _, destination := range cutOff {
			g.Notes.ranks[destination] = g.Size
		}
		if !wasDecoded && decodedByAll(g) {
			s.decodedPayloads += g.Size
		}
	}
	s.closeDecodedGenerations()
}

func (s *source) updateAverages() {
	weight := min(1, float64(s.Interval)/float64(goodputMemory))
	latest := float64(s.decodedPayloads) / s.Interval.Seconds()
	s.decodedPayloads = 0
	s.goodput += weight * (latest - s.goodput)
	s.slowestRoundTrip -= time.Duration(weight / 2 * float64(s.slowestRoundTrip-s.fastestRoundTrip))
}

// send makes the tokens of as many payloads as the rate allows.
func (s *source) send() {
	for s.allowedRate > 0 {
		g := s.window.Find(s.cutter.Next - 1)
		if g == nil || g.Notes.unsent == 0 {
			g = s.openGeneration()
		}
		if g == nil || !s.limiter.Allow() {
			return
		}
		s.makeTokens(g)
		g.Notes.unsent--
		if g.Notes.unsent == 0 && g.Size >= minSizeForSpare {
			s.makeTokens(g)
		}
	}
}

// makeTokens makes a token for each destination that can be reached.
func (s *source) makeTokens(g *generation) {
	t := token{label: s.router.firstLabel(), madeAt: timestampAt(s.Elapsed())}
	for destination := range s.destinations() {
		if !s.router.reaches(destination) {
			continue
		}
		g.Notes.lastTokenAt[destination] = s.Elapsed()
		s.forward(g, destination, t)
	}
}

// openGeneration returns nil if no generation is ready, or there is no room for one.
func (s *source) openGeneration() *generation {
	size := s.cutter.Ready()
	if size == 0 || !s.cutter.Room() || float64(s.payloadsInFlight()) >= s.inFlightLimit() {
		return nil
	}
	g := s.cutter.Cut(size)
	g.Notes = progress{
		unsent:      size,
		ranks:       make([]int, s.destinations()),
		lastTokenAt: make([]time.Duration, s.destinations()),
	}
	return g
}

func (s *source) payloadsInFlight() (payloads int) {
	for g := range s.window.All {
		if !decodedByAll(g) {
			payloads += g.Size
		}
	}
	return payloads
}

// inFlightLimit follows what the network has shown that it can carry, so that a rate
// that is too high for a moment builds no long queue.
func (s *source) inFlightLimit() float64 {
	span := inFlightTime + inFlightRoundTrips*s.fastestRoundTrip
	if s.Scheduled {
		span += min(2*s.slowestRoundTrip, maxSlotWait*s.Interval)
	}
	return minOpenGenerations*float64(OptionsOf(s.Flow).Generation) + s.goodput*span.Seconds()
}

func (s *source) receiveStatus(from int, p market.ControlPacket) {
	destination := s.Flow.ReceiverAt(from)
	st, valid := decodeStatus(p.Values)
	if destination < 0 || !valid || !s.router.reaches(destination) {
		return
	}
	if p.Echo > 0 {
		s.measureRoundTrip(s.Elapsed() - p.Echo)
	}
	for i, rank := range st.ranks {
		g := s.window.Find(st.oldest + uint64(i))
		if g == nil || decodedByAll(g) {
			continue
		}
		g.Notes.ranks[destination] = min(rank, g.Size)
		if decodedByAll(g) {
			s.decodedPayloads += g.Size
		}
	}
	s.closeDecodedGenerations()
	s.send()
}

func (s *source) measureRoundTrip(took time.Duration) {
	if took <= 0 {
		return
	}
	s.slowestRoundTrip = max(s.slowestRoundTrip, took)
	if s.fastestRoundTrip == 0 || took < s.fastestRoundTrip {
		s.fastestRoundTrip = took
	}
}

func (s *source) closeDecodedGenerations() {
	for {
		g := s.window.Find(s.window.Oldest)
		if g == nil || !decodedByAll(g) || g.Notes.unsent > 0 {
			return
		}
		s.window.Oldest++
	}
}

// repair makes tokens for what destinations still lack, once all should have come and been reported.
func (s *source) repair() {
	// A paused source has a rate of 0 too, but still owes what it has begun.
	if s.allowedRate == 0 && !s.Sources[0].Paused() {
		return
	}
	timeout := s.slowestRoundTrip + s.slowestRoundTrip/4 + statusPeriod
	for g := range s.window.All {
		if g.Notes.unsent > 0 {
			return
		}
		s.limiter.Charge(s.repairGeneration(g, timeout))
	}
}

// repairGeneration returns the most tokens that it made for any one destination.
func (s *source) repairGeneration(g *generation, timeout time.Duration) int {
	now := s.Elapsed()
	var labels []label // the same for each destination, so that their tokens can share packets
	for destination, rank := range g.Notes.ranks {
		missing := g.Size - rank
		if missing <= 0 || now-g.Notes.lastTokenAt[destination] < timeout {
			continue
		}
		g.Notes.lastTokenAt[destination] = now
		for i := range missing {
			if i == len(labels) {
				labels = append(labels, s.router.firstLabel())
			}
			s.forward(g, destination, token{label: labels[i], madeAt: timestampAt(now)})
		}
	}
	return len(labels)
}
