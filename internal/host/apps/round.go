package apps

import (
	"math"
	"time"
)

// A round gathers one report from each stream with one peer, to make one figure of each kind from them.
type round struct {
	peer    string
	at      time.Duration // when its last report was printed
	end     float64       // of its latest report, on the meter's clock
	members map[*iperfStream]bool
	parts   []roundPart
	sums    Totals // without the weights of throughput
	// mayGrow says that a stream came unannounced, and so others may.
	mayGrow bool
}

// A roundPart is the time that one report covers, on the meter's clock.
type roundPart struct {
	span
	direction Kind
	sliver    bool
}

func newRound(peer string) *round {
	return &round{peer: peer, members: map[*iperfStream]bool{}}
}

func (r *round) add(s *iperfStream, report interval, at time.Duration, sliver bool) {
	r.at = at
	r.end = max(r.end, s.origin+report.end)
	r.members[s] = true
	r.mayGrow = r.mayGrow || !s.announced && s.reports == 0 && report.stream != sumStream
	r.parts = append(r.parts, roundPart{span: report.exact().shifted(s.origin), direction: s.direction, sliver: sliver})
	r.sums.add(s.direction, report.bits, 0)
	r.sums.add(Loss, report.lost, report.sent)
	if report.jitter != nil && report.sent > 0 {
		r.sums.add(Jitter, *report.jitter*report.seconds(), report.seconds())
	}
}

// hasLastReport reports whether one of the round's streams has nothing more to say.
func (r *round) hasLastReport() bool {
	for s := range r.members {
		if !s.awaited {
			return true
		}
	}
	return false
}

func (r *round) figures() (figures []Figure) {
	means := r.sums
	means.add(Throughput, 0, r.seconds(Throughput))
	means.add(ReverseThroughput, 0, r.seconds(ReverseThroughput))
	if means.weights[Throughput]+means.weights[ReverseThroughput] == 0 {
		return nil
	}
	for kind := range kindCount {
		value, found := means.Mean(kind)
		if kind == Throughput || kind == ReverseThroughput {
			value = math.Round(value)
		}
		if found {
			figures = append(figures, Figure{Kind: kind, Value: value, At: r.at, Peer: r.peer})
		}
	}
	return figures
}

// seconds is the time over which the round's bits in one direction went, or 0 if it has only slivers.
func (r *round) seconds(direction Kind) float64 {
	longest := 0.0
	var all busyTime
	for _, part := range r.parts {
		if part.direction == direction && !part.sliver {
			longest = max(longest, part.seconds())
			all.add(part.span)
		}
	}
	if r.hasOnlyTotals() {
		return all.seconds()
	}
	// Intervals may be out of step, but their streams also ran before and after them.
	return longest
}

// hasOnlyTotals reports whether each report covers the whole of its stream, as iperf 2's do without -i.
func (r *round) hasOnlyTotals() bool {
	for s := range r.members {
		if s.awaited || s.ended || s.reports > 1 {
			return false
		}
	}
	return true
}
