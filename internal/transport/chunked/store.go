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
	byNumber := func(other *chunk, number uint64) int { return cmp.Compare(other.number, number) }
	at, _ := slices.BinarySearchFunc(*list, c.number+1, byNumber) // after any with its own number
	*list = slices.Insert(*list, at, c)
	s.bytes += int64(c.weight())
	for s.bytes > s.Storage {
		s.dropOldest()
	}
}

// dropOldest makes room, and tells the server if the chunk had yet to be sent.
func (s *store) dropOldest() {
	list := &s.kept
	for _, other := range []*[]*chunk{&s.held, &s.ready} {
		if len(*list) == 0 || len(*other) > 0 && (*other)[0].number < (*list)[0].number {
			list = other
		}
	}
	c := s.remove(list, 0)
	if list != &s.kept {
		s.counts.Dropped++
		s.sendAbout(kindDrop, c.server, c.number, c.to)
	}
}

func (s *store) remove(list *[]*chunk, at int) *chunk {
	c := (*list)[at]
	*list = slices.Delete(*list, at, at+1)
	s.bytes -= int64(c.weight())
	return c
}

// hold takes a chunk that has no way to go, and tells its server.
func (s *store) hold(c *chunk) {
	s.counts.Stored++
	s.sendAbout(kindStore, c.server, c.number, c.to)
	s.insert(&s.held, c)
}

// retry takes a chunk that is to go on as soon as there is room.
func (s *store) retry(c *chunk) { s.insert(&s.ready, c) }

// keep holds a copy for repairs, unless the chunk is only for this node.
func (s *store) keep(c *chunk) {
	if len(c.to) > 1 || len(c.to) == 1 && s.nodeOf(c.to[0]) != s.Self {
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

// release makes ready what is held, for those of its receivers that are chosen and that there is a way to.
func (s *store) release(chosen func(c *chunk, receiver int) bool) {
	var going []*chunk
	for at := 0; at < len(s.held); at++ {
		c := s.held[at]
		to, left := split(c.to, func(r int) bool { return s.engine.outletTo(s.nodeOf(r)) != nil && chosen(c, r) })
		if to != nil {
			going = append(going, c.only(to))
			s.held[at] = c.only(left)
		}
		if left == nil {
			s.remove(&s.held, at)
			at--
		}
	}
	for _, c := range going {
		s.retry(c)
	}
	s.engine.pumpSoon()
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
	_, gone := split(receivers, func(r int) bool { return here[delivery{number: number, receiver: r}] })
	if gone != nil {
		s.sendAbout(kindDrop, server, number, gone)
	}
	s.release(func(c *chunk, r int) bool { return c.number == number && slices.Contains(receivers, r) })
}

// forget lets go of what its receivers are known to have.
func (s *store) forget() {
	needed := func(c *chunk) bool {
		return slices.ContainsFunc(c.to, func(receiver int) bool { return s.next[receiver] <= c.number })
	}
	for _, list := range []*[]*chunk{&s.kept, &s.held} {
		for len(*list) > 0 && !needed((*list)[0]) {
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
