package apps

import (
	"maps"
	"math"
	"slices"
	"strings"
	"time"
)

const (
	// maxStreams bounds the memory that a program's output can take.
	maxStreams = 4096
	// sumStream stands for all streams together, in iperf's own sums.
	sumStream = "SUM"
	// sliverShare is the part of the usual interval below which a test's last one is too short to give a rate.
	sliverShare = 0.1
)

// An interval is one report by iperf about one stream, in any of its forms.
type interval struct {
	stream string
	peer   string // if no earlier line gives it
	span          // from the stream's start
	counts
	exactSeconds float64  // if the span is rounded, and its length is known better
	jitter       *float64 // in seconds; only a receiver of UDP has one
	omitted      bool
	reverse      bool // if no earlier line says so
}

type counts struct{ bits, lost, sent float64 }

func (c *counts) add(more counts) {
	c.bits += more.bits
	c.lost += more.lost
	c.sent += more.sent
}

// An iperfStream is one direction of one connection.
type iperfStream struct {
	peer      string
	direction Kind
	announced bool // a line told of it before its first report
	inStep    bool // it began with the rest of its test, as in iperf 3
	awaited   bool // it is to report again

	origin   float64 // when it began, on the meter's clock; until its first report, the earliest that it can have
	reports  int
	covered  span    // by its reports
	previous float64 // the length of its last report, in seconds
	counted  counts
	ended    bool
}

// A meter turns the reports about single streams into figures for each peer, and into totals.
//
// The throughput in the totals is all the bits, divided by the time during which any stream ran.
// So streams that run at once add up, and tests that follow each other are averaged.
type meter struct {
	options iperfOptions
	now     time.Duration // when the present line was printed
	latest  float64       // the end of the latest report, on the meter's clock
	streams map[string]*iperfStream
	rounds  map[string]*round // by peer
	figures []Figure

	sums Totals // without the weights of throughput, which busy has
	busy [kindCount]busyTime

	sawStream, sawOmitted bool
	sawSingleReport       bool // and so iperf's own sums would count twice
	// mixedDirections says that the output has both directions and does not tell them apart. It ends all figures.
	mixedDirections bool
}

func newMeter(options iperfOptions) *meter {
	return &meter{options: options, streams: map[string]*iperfStream{}, rounds: map[string]*round{}}
}

// shortCopy lets go of the line that an address or a number was cut from.
func shortCopy(text string) string {
	const longestAddress = 64
	return strings.Clone(text[:min(len(text), longestAddress)])
}

func (m *meter) has(id string) bool { return m.streams[id] != nil }

func (m *meter) forget(id string) { delete(m.streams, id) }

func (m *meter) open(id string, s *iperfStream) {
	if len(m.streams) >= maxStreams {
		maps.DeleteFunc(m.streams, func(_ string, old *iperfStream) bool { return !old.awaited })
	}
	if len(m.streams) >= maxStreams {
		m.endTest()
	}
	// A server that listens on IPv6 gives an IPv4 client as ::ffff:10.0.0.1.
	s.peer = shortCopy(strings.TrimPrefix(s.peer, "::ffff:"))
	m.streams[shortCopy(id)] = s
	m.sawStream = true
}

// connect announces a stream of iperf 2, whose clients come and go as they like.
func (m *meter) connect(id, peer string, direction Kind) {
	m.open(id, &iperfStream{peer: peer, direction: direction, announced: true, awaited: true, origin: m.latest})
}

// connectInStep announces a stream of iperf 3, which runs one test at a time and may print it long afterwards.
func (m *meter) connectInStep(id, peer string) {
	for _, s := range m.streams {
		if s.reports > 0 {
			m.endTest()
			break
		}
	}
	m.open(id, &iperfStream{peer: peer, announced: true, inStep: true, awaited: true, origin: m.latest})
}

// take sorts a report: it is a new interval, a stream's total, or something that does not count.
func (m *meter) take(report interval) {
	if report.omitted {
		m.sawOmitted = true
		return
	}
	isSum := report.stream == sumStream
	if isSum && m.sawSingleReport {
		return
	}
	m.sawSingleReport = m.sawSingleReport || !isSum
	if isSum && m.options.twoWay {
		m.mixedDirections = true
	}
	if m.mixedDirections || report.seconds() <= 0 && report.exactSeconds == 0 {
		return
	}
	s := m.streamOf(report)
	// Printed times are rounded, so an interval may seem to begin just before the last one ended.
	overlaps := s.reports > 0 && report.start < s.covered.end-s.previous/2
	switch {
	case s.ended:
	case !overlaps:
		m.takeInterval(s, report)
	case report.start <= s.covered.start:
		m.takeTotal(s, report)
	}
}

// streamOf opens a stream if none was announced, as in CSV and with --sum-only.
func (m *meter) streamOf(report interval) *iperfStream {
	s := m.streams[report.stream]
	// A server uses a number again for a later test.
	reused := s != nil && !s.announced && !s.awaited && report.start == 0 && !m.options.client
	if s == nil || reused {
		s = &iperfStream{peer: report.peer}
		m.open(report.stream, s)
	}
	return s
}

func (m *meter) takeInterval(s *iperfStream, report interval) {
	if s.reports == 0 {
		m.begin(s, report)
	}
	r := m.roundFor(s, report.shifted(s.origin))
	sliver := report.seconds() < sliverShare*s.previous
	r.add(s, report, m.now, sliver)
	s.reports++
	s.covered.end = report.end
	s.previous = report.seconds()
	s.counted.add(report.counts)
	s.awaited = s.inStep || m.options.periodic || report.start > 0
	m.latest = max(m.latest, s.origin+report.end)
	m.closeIfComplete(s.peer)
}

// begin places a stream on the meter's clock. iperf 2 prints each report as soon as its interval ends.
func (m *meter) begin(s *iperfStream, first interval) {
	s.covered = first.span
	if !s.inStep {
		s.origin = max(s.origin, m.now.Seconds()-first.end)
	}
	if first.reverse {
		s.direction = ReverseThroughput
	}
}

// takeTotal counts what a stream's intervals missed, since iperf 2 does not always print the last one.
func (m *meter) takeTotal(s *iperfStream, total interval) {
	m.sums.add(s.direction, total.bits-s.counted.bits, 0)
	if total.sent > 0 {
		m.sums.add(Loss, total.lost-s.counted.lost, total.sent-s.counted.sent)
	}
	m.busy[s.direction].add(total.exact().shifted(s.origin))
	m.latest = max(m.latest, s.origin+total.end)
	s.ended = true
	s.awaited = false
	m.closeIfComplete(s.peer)
}

// exact is the report's span, with its length as well as that is known.
func (i interval) exact() span {
	const rounding = 0.1 // seconds, in CSV
	if i.exactSeconds > 0 && math.Abs(i.exactSeconds-i.seconds()) <= rounding {
		return span{start: i.start, end: i.start + i.exactSeconds}
	}
	return i.span
}

// roundFor returns the open round with a stream's peer, or a new one if the report cannot belong to that.
func (m *meter) roundFor(s *iperfStream, report span) *round {
	if r := m.rounds[s.peer]; r != nil && (r.members[s] || report.start >= r.end) {
		for _, silent := range m.missingFrom(r) {
			silent.awaited = false
		}
		m.close(r)
	}
	if m.rounds[s.peer] == nil {
		if len(m.rounds) >= maxStreams {
			m.closeAll()
		}
		m.rounds[s.peer] = newRound(s.peer)
	}
	return m.rounds[s.peer]
}

func (m *meter) missingFrom(r *round) (missing []*iperfStream) {
	for _, s := range m.streams {
		if s.awaited && s.peer == r.peer && !r.members[s] {
			missing = append(missing, s)
		}
	}
	return missing
}

func (m *meter) closeIfComplete(peer string) {
	r := m.rounds[peer]
	if r != nil && (!r.mayGrow && m.missingFrom(r) == nil || len(r.members) >= maxStreams) {
		m.close(r)
	}
}

func (m *meter) close(r *round) {
	delete(m.rounds, r.peer)
	m.figures = append(m.figures, r.figures()...)
	m.sums.Join(r.sums)
	for _, part := range r.parts {
		m.busy[part.direction].add(part.span)
	}
}

// closeAll drops a round that was cut short among its streams, since its sum would be too low.
func (m *meter) closeAll() {
	for _, peer := range slices.Sorted(maps.Keys(m.rounds)) {
		r := m.rounds[peer]
		if m.missingFrom(r) == nil || r.hasLastReport() {
			m.close(r)
		}
	}
	clear(m.rounds)
}

func (m *meter) endTest() {
	m.closeAll()
	clear(m.streams)
}

// takeFigures returns those that were made since it was last called.
func (m *meter) takeFigures() []Figure {
	figures := m.figures
	m.figures = nil
	if m.mixedDirections {
		return nil
	}
	return figures
}

func (m *meter) totals() Totals {
	if m.mixedDirections {
		return Totals{}
	}
	totals := m.sums
	for kind := range kindCount {
		totals.add(kind, 0, m.busy[kind].seconds())
	}
	return totals
}
