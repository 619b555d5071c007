package chunked

import (
	"cmp"
	"errors"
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

// A client is a receiver as its server knows it.
type client struct {
	receiver int
	cursor   uint64 // the first chunk that it has not been sent
	// givenUpTo is where its window starts, if it has given up on what came before.
	givenUpTo uint64
	heardAt   time.Duration
	// proxies are the nodes that have told of holding its chunks, by chunk.
	proxies map[uint64]int
	// For end-to-end ACKs: when each was sent, and how long one may take.
	unacknowledged map[uint64]time.Duration
	timeout        time.Duration
}

const (
	// leastTimeout is loose, since hops repair all that is not lost with a node.
	leastTimeout = time.Second
	mostTimeout  = 30 * time.Second
	// timeoutMemory is the number of ACKs over which a slow one is forgotten.
	timeoutMemory = 16
	// groupPatience is how long a multicast waits for a client that says nothing.
	groupPatience = 3 * time.Second
)

func (s *server) find(receiver int) *client {
	if at := slices.IndexFunc(s.clients, func(c *client) bool { return c.receiver == receiver }); at >= 0 {
		return s.clients[at]
	}
	return nil
}

// client returns what the server knows of a receiver. The first call adds it.
func (s *server) client(receiver int) *client {
	if known := s.find(receiver); known != nil {
		return known
	}
	c := &client{
		receiver:       receiver,
		heardAt:        s.Clock.Now(),
		proxies:        map[uint64]int{},
		unacknowledged: map[uint64]time.Duration{},
		timeout:        leastTimeout,
	}
	s.clients = append(s.clients, c)
	return c
}

func (s *server) reaches(c *client) bool { return s.engine.reaches(s.nodeOf(c.receiver)) }

// takeItem acts on what some receivers have reported.
func (s *server) takeItem(it item, receivers []int) {
	if s.engine.copies[s.Content] == nil || !s.Pull && !s.started {
		return
	}
	if it.verb == verbWant {
		s.takeNACK(it.number, receivers)
		return
	}
	for _, receiver := range receivers {
		c := s.client(receiver)
		c.heardAt = s.Clock.Now()
		switch {
		case it.verb == verbNext:
			s.advance(c, it.number)
		case it.verb == verbGot:
			s.acknowledged(c, it.number)
		case it.verb == verbIdle && s.Reliability == Unreliable:
			c.givenUpTo = c.cursor
		}
	}
}

// advance takes a client's word that it has all before a number.
func (s *server) advance(c *client, next uint64) {
	c.cursor = max(c.cursor, next)
	maps.DeleteFunc(c.proxies, func(number uint64, _ int) bool { return number < next })
	if s.Reliability == ACK {
		s.acknowledged(c, next-1)
		maps.DeleteFunc(c.unacknowledged, func(number uint64, _ time.Duration) bool { return number < next })
	}
}

func (s *server) acknowledged(c *client, number uint64) {
	if at, waiting := c.unacknowledged[number]; waiting {
		roundTrip := s.Clock.Now() - at
		c.timeout = min(max(leastTimeout, c.timeout-c.timeout/timeoutMemory, 2*roundTrip), mostTimeout)
		delete(c.unacknowledged, number)
	}
}

// takeNACK has a proxy send a chunk if it can. If it answers with a Drop, the next NACK brings the chunk from here.
func (s *server) takeNACK(number uint64, receivers []int) {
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

// noteProxy takes a Store if held is true, and otherwise a Drop.
func (s *server) noteProxy(proxy int, number uint64, receivers []int, held bool) {
	for _, receiver := range receivers {
		c := s.find(receiver)
		switch {
		case c == nil:
		case held && number < c.cursor && s.Reliability != Unreliable:
			c.proxies[number] = proxy
		default:
			delete(c.proxies, number)
		}
	}
}

func (s *server) tick() {
	if len(s.clients) == 0 {
		return
	}
	if overdue := s.timeOut(); len(overdue) > 0 {
		s.report(s.Self, overdue)
	}
	if s.counts.HandedOver == 0 && !s.Pull && s.sentAll() && len(s.underWay()) == 0 {
		s.counts.HandedOver = s.Elapsed()
	}
}

// timeOut makes a NACK of each end-to-end ACK that is late.
func (s *server) timeOut() report {
	now := s.Clock.Now()
	overdue := report{}
	for _, c := range s.clients {
		late := false
		for number, sentAt := range c.unacknowledged {
			if now-sentAt <= c.timeout || !s.reaches(c) {
				continue
			}
			nack := item{verb: verbWant, number: number}
			overdue[nack] = append(overdue[nack], c.receiver)
			c.unacknowledged[number] = now
			late = true
		}
		if late {
			c.timeout = min(c.timeout+c.timeout/2, mostTimeout)
		}
	}
	return overdue
}

// hasMoreFor reports whether a client needs a chunk that it has not been sent.
func (s *server) hasMoreFor(c *client) bool {
	return c.cursor < s.total(s.engine.copies[s.Content].size()) && !s.done(c.receiver)
}

func (s *server) sentAll() bool { return !slices.ContainsFunc(s.clients, s.hasMoreFor) }

// windowOpen reports whether a client may be sent its next chunk. One that is away takes what the network will store.
func (s *server) windowOpen(c *client) bool {
	room := s.ReceiverWindow
	if !s.reaches(c) && !s.Pull {
		room = s.Storage
	}
	start := max(s.next[c.receiver], c.givenUpTo)
	return s.engine.outletTo(s.nodeOf(c.receiver)) != nil && c.cursor < start+s.chunksIn(room)
}

// group returns the clients that are as far as one is and may go on. They wait for each
// other, so that a multicast stays one stream, but not for one that is away.
func (s *server) group(leader *client) (to []int) {
	for _, c := range s.clients {
		switch {
		case c.cursor != leader.cursor || s.done(c.receiver):
		case s.windowOpen(c):
			to = append(to, c.receiver)
		case s.reaches(c) && s.Clock.Now()-c.heardAt < groupPatience:
			return nil
		}
	}
	return to
}

// step sends one chunk, if there is one to send, and tokens and room for it. Repairs go first.
func (s *server) step() (sent bool) {
	paused := s.Sources != nil && s.Sources[0].Paused()
	if len(s.clients) == 0 || paused || s.counts.Problem != "" {
		return false
	}
	if s.Clock.Now() < s.bucket.fullAt {
		s.engine.pumpTimer.NoLaterThan(s.bucket.fullAt)
		return false
	}
	if len(s.repairs) > 0 && s.fits(s.repairs[0].to) && s.send(s.repairs[0].number, s.repairs[0].to) {
		s.repairs = s.repairs[1:]
		return true
	}
	return s.sendNew()
}

// sendNew serves the clients in turn, each with all the others that are as far as it is.
func (s *server) sendNew() (sent bool) {
	var tried []uint64
	for i := range s.clients {
		leader := s.clients[(s.turn+i)%len(s.clients)]
		number := leader.cursor
		if !s.hasMoreFor(leader) || slices.Contains(tried, number) {
			continue
		}
		tried = append(tried, number)
		to := s.group(leader)
		if to == nil || !s.fits(to) || !s.send(number, to) {
			continue
		}
		for _, receiver := range to {
			c := s.find(receiver)
			c.cursor++
			if s.Reliability == ACK {
				c.unacknowledged[number] = s.Clock.Now()
			}
		}
		s.turn += i + 1
		return true
	}
	return false
}

// send reports false if the chunk is not at hand yet, or cannot be read.
func (s *server) send(number uint64, to []int) (sent bool) {
	c, err := s.readChunk(number)
	if errors.Is(err, errNotReady) {
		return false
	}
	if err != nil {
		s.counts.Problem = err.Error()
		return false
	}
	c.to = to
	offered := s.Flow.Rate * float64(s.Flow.PacketSize)
	s.bucket.spend(len(c.data), s.chunkSize(), offered, s.Clock.Now())
	s.engine.place(c)
	return true
}

func (s *server) readChunk(number uint64) (*chunk, error) {
	source := s.engine.copies[s.Content]
	c := &chunk{flow: s.flow, number: number, server: s.Self, size: source.size(), born: s.Shared()}
	if s.File != "" && number+1 == s.total(c.size) {
		digest, err := source.digest()
		if digest == nil || err != nil {
			return nil, cmp.Or(err, errNotReady)
		}
		c.digest = digest
	}
	length := int64(s.chunkSize())
	offset := int64(number%s.perFile(c.size)) * length
	if !s.endless() {
		length = min(length, c.size-offset)
	}
	c.data = make([]byte, length)
	return c, source.read(c.data, number, offset)
}
