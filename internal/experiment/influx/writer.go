package influx

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"
)

// batchSize is the number of points in a request that InfluxDB's manual advises.
const batchSize = 5000

// A Tally says what has become of points.
type Tally struct {
	Sent    int64 `json:"sent"`
	Dropped int64 `json:"dropped"`
	// Cause is why the latest was dropped.
	Cause string `json:"drop_cause,omitempty"`
}

func (t *Tally) add(more Tally) {
	t.Sent += more.Sent
	t.Dropped += more.Dropped
	if more.Dropped > 0 {
		t.Cause = more.Cause
	}
}

func (t Tally) total() int64 { return t.Sent + t.Dropped }

// A writer finds out what becomes of each point of a batch. It may send a point twice, which leaves one.
type writer struct {
	*client
	// mostPoints is the size of a request. It shrinks when the server finds one too large.
	mostPoints int
	// lastStored is a point that the database took. If it takes that again, a refusal was about other points.
	lastStored string
}

func newWriter(target Target) *writer {
	return &writer{client: newClient(target), mostPoints: batchSize}
}

// write returns an error if the batch should be tried again later.
func (w *writer) write(ctx context.Context, batch []string) (Tally, error) {
	// Points are mostly rejected by measurement, which this puts side by side.
	tally, err := w.writeParts(ctx, slices.Sorted(slices.Values(batch)))
	if w.mostPoints == 1 {
		// One point was too large by itself, or the server refuses all. Neither says what size it takes.
		w.mostPoints = batchSize
	}
	return tally, err
}

// writeParts sends each part in as few requests as the server allows.
func (w *writer) writeParts(ctx context.Context, parts ...[]string) (Tally, error) {
	var tally Tally
	for _, part := range parts {
		for len(part) > 0 {
			size := min(len(part), w.mostPoints)
			more, err := w.writePart(ctx, part[:size])
			if err != nil {
				return Tally{}, err
			}
			tally.add(more)
			part = part[size:]
		}
	}
	return tally, nil
}

func (w *writer) writePart(ctx context.Context, points []string) (Tally, error) {
	a, err := w.post(ctx, points)
	if err != nil {
		return Tally{}, err
	}
	count := int64(len(points))
	switch {
	case a.verdict == stored:
		w.lastStored = points[0]
		return Tally{Sent: count}, nil
	case a.verdict == partlyStored && a.dropped == count:
		return w.rejected(a, count), nil
	case a.verdict == partlyStored && a.dropped < count:
		// The count covers only the first shard that failed, and a shard holds an hour or more.
		if hours := byHour(points); len(hours) > 1 {
			return w.writeParts(ctx, hours...)
		}
		tally := w.rejected(a, a.dropped)
		tally.Sent = count - a.dropped
		return tally, nil
	case a.verdict == tooLarge && count > 1:
		w.mostPoints = (len(points) + 1) / 2
		return w.writeParts(ctx, points)
	}
	return w.findRejected(ctx, points, a)
}

// findRejected divides points that were refused without a count, until the others are stored.
func (w *writer) findRejected(ctx context.Context, points []string, refusal answer) (Tally, error) {
	blamed := refusal.verdict == badPoints
	boundary := kindBoundary(points)
	if blamed && boundary > 0 {
		return w.divide(ctx, points, boundary)
	}
	if len(points) > 1 {
		// A server rejects a kind of point as a whole, so a few can speak for the rest.
		samples := slices.Compact([]string{points[0], points[len(points)/2], points[len(points)-1]})
		some, err := w.storesAny(ctx, samples...)
		if err != nil {
			return Tally{}, err
		}
		if some {
			return w.divide(ctx, points, boundary)
		}
	}
	if !blamed {
		if err := w.checkDatabase(ctx, refusal); err != nil {
			return Tally{}, err
		}
	}
	if boundary > 0 {
		return w.divide(ctx, points, boundary)
	}
	return w.rejected(refusal, int64(len(points))), nil
}

// divide sends points in two parts: at the boundary between kinds if there is one, or else in halves.
func (w *writer) divide(ctx context.Context, points []string, boundary int) (Tally, error) {
	if boundary == 0 {
		boundary = len(points) / 2
	}
	return w.writeParts(ctx, points[:boundary], points[boundary:])
}

// checkDatabase returns the refusal as an error, unless the database shows that it takes other points.
func (w *writer) checkDatabase(ctx context.Context, refusal answer) error {
	if w.lastStored == "" {
		return w.failure(refusal)
	}
	works, err := w.storesAny(ctx, w.lastStored)
	if err == nil && !works {
		return w.failure(refusal)
	}
	return err
}

// storesAny sends points one at a time, until one is stored.
func (w *writer) storesAny(ctx context.Context, points ...string) (bool, error) {
	for _, point := range points {
		a, err := w.post(ctx, []string{point})
		if err != nil {
			return false, err
		}
		if a.verdict == stored {
			w.lastStored = point
			return true, nil
		}
	}
	return false, nil
}

func (w *writer) rejected(refusal answer, count int64) Tally {
	return Tally{Dropped: count, Cause: "InfluxDB rejected them with " + w.describe(refusal)}
}

// kindBoundary returns an index at which sorted points change their kind, or 0 if all are of one kind.
func kindBoundary(points []string) int {
	var boundaries []int
	for at := 1; at < len(points); at++ {
		if kind(points[at]) != kind(points[at-1]) {
			boundaries = append(boundaries, at)
		}
	}
	if len(boundaries) == 0 {
		return 0
	}
	return boundaries[len(boundaries)/2]
}

// kind returns the start of a point that holds its measurement and its first tag, the experiment.
func kind(point string) string {
	commas := 0
	for at := 0; at < len(point); at++ {
		switch point[at] {
		case '\\':
			at++
		case ',':
			commas++
			if commas == 2 {
				return point[:at]
			}
		}
	}
	return point
}

// byHour groups points by the hour of their time, and keeps their order within a group.
func byHour(points []string) [][]string {
	var groups [][]string
	groupOf := map[time.Duration]int{}
	for _, point := range points {
		nanoseconds, _ := strconv.ParseInt(point[strings.LastIndexByte(point, ' ')+1:], 10, 64)
		hour := time.Duration(nanoseconds).Truncate(time.Hour)
		at, known := groupOf[hour]
		if !known {
			at = len(groups)
			groupOf[hour] = at
			groups = append(groups, nil)
		}
		groups[at] = append(groups[at], point)
	}
	return groups
}
