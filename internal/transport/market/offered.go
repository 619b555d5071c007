package market

import (
	"cmp"
	"math"
	"time"
)

// The estimate for a flow of datagrams, whose rate nobody has declared.
const (
	// offeredMemory is the time over which their rate is averaged.
	offeredMemory = 500 * time.Millisecond
	// The estimate is above that mean by a factor and by some packets a second, so that the rate can grow.
	offeredHeadroom = 1.1
	offeredMargin   = 20
	// backlogDrainTime is how soon those that wait should have gone, unless two intervals are longer.
	backlogDrainTime = 100 * time.Millisecond
)

// An OfferedLoad estimates the most that an application could send. A flow asks the links for no more.
type OfferedLoad struct {
	taken    int64   // from the source, up to the last interval
	meanRate float64 // packets a second
}

// Measure returns packets a second, which may be +Inf. It is called once in each interval, at the source.
func (o *OfferedLoad) Measure(e *Endpoint) float64 {
	source := e.Sources[0]
	if source.Paused() {
		return 0
	}
	limit := cmp.Or(e.Flow.Rate, math.Inf(1))
	if e.Flow.UDPIn == "" {
		return limit
	}
	interval := e.Interval.Seconds()
	rate := float64(source.Taken-o.taken) / interval
	o.taken = source.Taken
	o.meanRate += (rate - o.meanRate) * min(1, interval/offeredMemory.Seconds())

	backlog := float64(source.Waiting(e.Elapsed()))
	drainRate := backlog / max(backlogDrainTime.Seconds(), 2*interval)
	return min(limit, offeredHeadroom*o.meanRate+offeredMargin+drainRate)
}
