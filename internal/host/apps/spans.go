package apps

// maxSpans is how many separate tests are remembered, in case a report that comes later overlaps them.
const maxSpans = 256

// A span is a stretch of time, in seconds.
type span struct{ start, end float64 }

func (s span) seconds() float64 { return s.end - s.start }

func (s span) shifted(by float64) span { return span{start: s.start + by, end: s.end + by} }

// joined includes any gap between the two.
func (s span) joined(other span) span {
	return span{start: min(s.start, other.start), end: max(s.end, other.end)}
}

// A busyTime measures the time that at least one of many spans covers.
type busyTime struct {
	spans     []span // no two overlap, and the one that grew last is last
	forgotten float64
}

func (b *busyTime) add(added span) {
	apart := b.spans[:0]
	for _, old := range b.spans {
		if old.end < added.start || added.end < old.start {
			apart = append(apart, old)
		} else {
			added = added.joined(old)
		}
	}
	b.spans = append(apart, added)
	if len(b.spans) > maxSpans {
		b.forgotten += b.spans[0].seconds()
		b.spans = b.spans[1:]
	}
}

func (b *busyTime) seconds() float64 {
	sum := b.forgotten
	for _, s := range b.spans {
		sum += s.seconds()
	}
	return sum
}
