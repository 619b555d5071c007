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

// A roundPart is one report's traffic, with its span on the meter's clock.
type roundPart struct {
	span
	direction Kind
	bits      float64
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
	r.parts = append(r.parts, roundPart{
		span:      report.exact().shifted(s.origin),
		direction: s.direction,
		bits:      report.bits,
		sliver:    sliver,
	})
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

// figures gives none for a round that has only slivers.
func (r *round) figures() (figures []Figure) {
	add := func(kind Kind, value float64) {
		figures = append(figures, Figure{Kind: kind, Value: value, At: r.at, Peer: r.peer})
	}
	for _, direction := range []Kind{Throughput, ReverseThroughput} {
		if rate, found := r.rate(direction); found {
			add(direction, math.Round(bounded(rate)))
		}
	}
	if figures == nil {
		return nil
	}
	for _, kind := range []Kind{Jitter, Loss} {
		if mean, found := r.sums.Mean(kind); found {
			add(kind, mean)
		}
	}
	return figures
}

// rate is that of all the round's streams in one direction, in bits a second.
func (r *round) rate(direction Kind) (rate float64, found bool) {
	var bits float64
	var busy busyTime
	for _, part := range r.parts {
		if part.direction == direction && !part.sliver && part.seconds() > 0 {
			rate += part.bits / part.seconds()
			bits += part.bits
			busy.add(part.span)
			found = true
		}
	}
	// Whole streams may overlap only in part. Intervals may be out of step too, but their streams ran all along.
	if found && r.hasOnlyTotals() {
		return bits / busy.seconds(), true
	}
	return rate, found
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
