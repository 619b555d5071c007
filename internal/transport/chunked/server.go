package chunked

import (
	"maps"
	"slices"
	"time"
)

// A server sends a copy of the content to the receivers that are its clients.
type server struct {
	*flow
	clients []*client
	turn    int
	repairs []*chunk // without their data as yet
	bucket  bucket
}

type client struct {
	receiver int
	cursor   uint64 // the first chunk that it has not been sent
	// excused is where its window starts, if it has given up on what came before.
	excused uint64
	heardAt time.Duration
	// proxies have told of holding its chunks.
	proxies map[uint64]int
	// For end-to-end ACKs: when each was sent, and how long one may take.
	unacknowledged map[uint64]time.Duration
	timeout        time.Duration
}

// leastTimeout is loose, since hops repair all that is not lost with a node.
const leastTimeout, mostTimeout = time.Second, 30 * time.Second

func (s *server) find(receiver int) *client {
	if at := slices.IndexFunc(s.clients, func(c *client) bool { return c.receiver == receiver }); at >= 0 {
		return s.clients[at]
	}
	return nil
}

func (s *server) client(receiver int) *client {
	if s.find(receiver) == nil {
		s.clients = append(s.clients, &client{receiver: receiver, heardAt: s.Clock.Now(), proxies: map[uint64]int{}, unacknowledged: map[uint64]time.Duration{}, timeout: leastTimeout})
	}
	return s.find(receiver)
}

func (s *server) node(c *client) int { return s.Flow.Receivers[c.receiver].Node }

func (s *server) heed(it item, receivers []int) {
	if s.engine.copies[s.Content] == nil || !s.Pull && !s.started {
		return
	} else if it.verb == verbWant {
		s.wanted(it.number, receivers)
		return
	}
	for _, r := range receivers {
		c := s.client(r)
		switch c.heardAt = s.Clock.Now(); it.verb {
		case verbNext:
			c.cursor = max(c.cursor, it.number)
			maps.DeleteFunc(c.proxies, func(number uint64, _ int) bool { return number < it.number })
			if s.Reliability == ACK {
				s.acknowledged(c, it.number-1)
				maps.DeleteFunc(c.unacknowledged, func(number uint64, _ time.Duration) bool { return number < it.number })
			}
		case verbGot:
			s.acknowledged(c, it.number)
		case verbIdle:
			if s.Reliability == Unreliable {
				c.excused = c.cursor
			}
		}
	}
}

func (s *server) acknowledged(c *client, number uint64) {
	if at, waiting := c.unacknowledged[number]; waiting {
		c.timeout = min(max(leastTimeout, c.timeout-c.timeout/16, 2*(s.Clock.Now()-at)), mostTimeout)
		delete(c.unacknowledged, number)
	}
}

// wanted has a proxy send a chunk if it can. If it answers with a Drop, the next NACK brings the chunk from here.
func (s *server) wanted(number uint64, receivers []int) {
	var askers []int
	for _, r := range receivers {
		c := s.find(r)
		if c == nil || number >= c.cursor || number < s.next[r] {
			continue
		}
		if proxy, stored := c.proxies[number]; stored && s.engine.reaches(proxy) {
			s.counts.Pushed++
			s.sendAbout(kindPush, proxy, number, []int{r})
		} else {
			askers = append(askers, r)
		}
	}
	if askers != nil {
		s.repair(&chunk{flow: s.flow, number: number}, askers, func(c *chunk) { s.repairs = append(s.repairs, c) })
	}
}

func (s *server) stored(proxy int, number uint64, receivers []int, held bool) {
	for _, r := range receivers {
		if c := s.find(r); c != nil && held && number < c.cursor && s.Reliability != Unreliable {
			c.proxies[number] = proxy
		} else if c != nil {
			delete(c.proxies, number)
		}
	}
}

func (s *server) notified(rate float64) { s.bucket.notify(rate) }

func (s *server) tick() {
	if len(s.clients) == 0 {
		return
	}
	now, overdue := s.Clock.Now(), report{}
	for _, c := range s.clients {
		late := false
		for number, at := range c.unacknowledged {
			if now-at > c.timeout && s.engine.reaches(s.node(c)) {
				overdue[item{verbWant, number}], c.unacknowledged[number], late = append(overdue[item{verbWant, number}], c.receiver), now, true
			}
		}
		if late {
			c.timeout = min(c.timeout+c.timeout/2, mostTimeout)
		}
	}
	if len(overdue) > 0 {
		s.report(s.Self, overdue)
	}
	total := s.total(s.engine.copies[s.Content].size())
	if s.counts.HandedOver == 0 && !s.Pull && !slices.ContainsFunc(s.clients, func(c *client) bool { return c.cursor < total && !s.done(c.receiver) }) && len(s.underWay()) == 0 {
		s.counts.HandedOver = s.Elapsed()
	}
}

// open reports whether a client may be sent its next chunk. One that is away takes what the network will store.
func (s *server) open(c *client) bool {
	room := s.Window
	if !s.engine.reaches(s.node(c)) && !s.Pull {
		room = s.Storage
	}
	return s.engine.outletTo(s.node(c)) != nil && c.cursor < max(s.next[c.receiver], c.excused)+s.chunksIn(room)
}

// group returns the clients that are as far as one is and may go on. They wait for each
// other, so that a multicast stays one stream, but not for one that is away.
func (s *server) group(leader *client) (to []int) {
	const patience = 3 * time.Second
	for _, c := range s.clients {
		if c.cursor != leader.cursor || s.done(c.receiver) {
			continue
		} else if s.open(c) {
			to = append(to, c.receiver)
		} else if s.engine.reaches(s.node(c)) && s.Clock.Now()-c.heardAt < patience {
			return nil
		}
	}
	return to
}

// step sends one chunk, if there is one to send, and tokens and room for it.
func (s *server) step() bool {
	if len(s.clients) == 0 || s.Sources != nil && s.Sources[0].Paused() || s.counts.Problem != "" {
		return false
	} else if s.Clock.Now() < s.bucket.fullAt {
		s.engine.pumper.NoLaterThan(s.bucket.fullAt)
		return false
	}
	if len(s.repairs) > 0 && s.fits(s.repairs[0].to) && s.send(s.repairs[0].number, s.repairs[0].to) {
		s.repairs = s.repairs[1:]
		return true
	}
	total, tried := s.total(s.engine.copies[s.Content].size()), []uint64(nil)
	for i := range s.clients {
		leader := s.clients[(s.turn+i)%len(s.clients)]
		number := leader.cursor
		if number >= total || s.done(leader.receiver) || slices.Contains(tried, number) {
			continue
		}
		tried = append(tried, number)
		if to := s.group(leader); to != nil && s.fits(to) && s.send(number, to) {
			for _, c := range s.clients {
				if !slices.Contains(to, c.receiver) {
					continue
				} else if c.cursor++; s.Reliability == ACK {
					c.unacknowledged[number] = s.Clock.Now()
				}
			}
			s.turn += i + 1
			return true
		}
	}
	return false
}

func (s *server) send(number uint64, to []int) bool {
	source := s.engine.copies[s.Content]
	c := &chunk{flow: s.flow, number: number, server: s.Self, to: to, size: source.size(), born: s.Shared()}
	offset, length := int64(number%s.perFile(c.size))*int64(s.chunkSize()), int64(s.chunkSize())
	if !s.endless() {
		length = min(length, c.size-offset)
	}
	var err error
	if number+1 == s.total(c.size) && s.File != "" {
		if c.digest, err = source.digest(); c.digest == nil && err == nil {
			return false
		}
	}
	if c.data = make([]byte, length); err == nil {
		err = source.read(c.data, number, offset)
	}
	if err == errNotReady {
		return false
	}
	if err != nil {
		s.counts.Problem = err.Error()
		return false
	}
	s.bucket.spend(len(c.data), s.chunkSize(), s.Flow.Rate*float64(s.Flow.PacketSize), s.Clock.Now())
	s.engine.place(c)
	return true
}
