package chunked

import (
	"cmp"
	"slices"
)

// A store is what a node holds of one flow as its proxy (Su 3.3.3). Each list is in order of number.
type store struct {
	*flow
	held  []*chunk // with no way to go
	ready []*chunk // waiting for room in an outlet
	kept  []*chunk // passed on, for a server that has handed over
	bytes int64
}

func (s *store) insert(list *[]*chunk, c *chunk) {
	if s.stopped {
		return
	}
	at, _ := slices.BinarySearchFunc(*list, c.number+1, func(other *chunk, number uint64) int { return cmp.Compare(other.number, number) })
	*list, s.bytes = slices.Insert(*list, at, c), s.bytes+int64(weight(c))
	for s.bytes > s.Storage {
		s.replaceOldest()
	}
}

func (s *store) replaceOldest() {
	list := &s.kept
	for _, other := range []*[]*chunk{&s.held, &s.ready} {
		if len(*list) == 0 || len(*other) > 0 && (*other)[0].number < (*list)[0].number {
			list = other
		}
	}
	if c := s.remove(list, 0); list != &s.kept {
		s.counts.Dropped++
		s.sendAbout(kindDrop, c.server, c.number, c.to)
	}
}

func (s *store) remove(list *[]*chunk, at int) *chunk {
	c := (*list)[at]
	*list, s.bytes = slices.Delete(*list, at, at+1), s.bytes-int64(weight(c))
	return c
}

func (s *store) hold(c *chunk) {
	s.counts.Stored++
	s.sendAbout(kindStore, c.server, c.number, c.to)
	s.insert(&s.held, c)
}

func (s *store) retry(c *chunk) { s.insert(&s.ready, c) }

func (s *store) keep(c *chunk) {
	if len(c.to) > 1 || len(c.to) == 1 && s.Flow.Receivers[c.to[0]].Node != s.Self {
		s.insert(&s.kept, c.only(c.to))
	}
}

func (s *store) step() bool {
	if len(s.ready) == 0 || !s.fits(s.ready[0].to) {
		return false
	}
	s.engine.place(s.remove(&s.ready, 0))
	return true
}

// fits reports whether a chunk for some receivers could be placed whole.
func (f *flow) fits(to []int) bool {
	return !slices.ContainsFunc(f.engine.branches(f, to), func(b branch) bool { return b.isFull(f) })
}

// release makes ready what is held, for those of its receivers that are chosen and that there is a way to.
func (s *store) release(chosen func(c *chunk, receiver int) bool) {
	var going []*chunk
	for at := 0; at < len(s.held); at++ {
		c := s.held[at]
		to, left := split(c.to, func(r int) bool { return s.engine.outletTo(s.Flow.Receivers[r].Node) != nil && chosen(c, r) })
		if to != nil {
			going, s.held[at] = append(going, c.only(to)), c.only(left)
		}
		if left == nil {
			s.remove(&s.held, at)
			at--
		}
	}
	for _, c := range going {
		s.retry(c)
	}
	s.engine.pumper.NoLaterThan(s.Clock.Now())
}

func split(all []int, chosen func(int) bool) (in, out []int) {
	for _, value := range all {
		if chosen(value) {
			in = append(in, value)
		} else {
			out = append(out, value)
		}
	}
	return in, out
}

// push answers a server that believes a chunk to be here.
func (s *store) push(server int, number uint64, receivers []int) {
	here := s.underWay()
	if _, gone := split(receivers, func(r int) bool { return here[wanting{number, r}] }); gone != nil {
		s.sendAbout(kindDrop, server, number, gone)
	}
	s.release(func(c *chunk, r int) bool { return c.number == number && slices.Contains(receivers, r) })
}

// forget lets go of what its receivers are known to have.
func (s *store) forget() {
	for _, list := range []*[]*chunk{&s.kept, &s.held} {
		for len(*list) > 0 && !slices.ContainsFunc((*list)[0].to, func(r int) bool { return s.next[r] <= (*list)[0].number }) {
			s.remove(list, 0)
		}
	}
}

// find returns a copy that was kept, or nil.
func (s *store) find(number uint64) *chunk {
	if at := slices.IndexFunc(s.kept, func(c *chunk) bool { return c.number == number }); at >= 0 {
		return s.kept[at]
	}
	return nil
}
