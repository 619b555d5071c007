package market

import (
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

// A Note is a control packet. It says how things stand, so one that is lost is
// made good by the next, and one that has been overtaken is dropped.
type Note struct {
	Topic  byte
	Echo   time.Duration // a time by the clock of the flow's source
	Values []float64     // none negative; they travel as float32
	sent   time.Duration
}

const noteHeaderSize = 17

func (n Note) encode() []byte {
	text := binary.BigEndian.AppendUint64(append(make([]byte, 0, noteHeaderSize+4*len(n.Values)), n.Topic), uint64(n.sent))
	text = binary.BigEndian.AppendUint64(text, uint64(n.Echo))
	for _, value := range n.Values {
		text = binary.BigEndian.AppendUint32(text, math.Float32bits(float32(min(max(0, value), math.MaxFloat32))))
	}
	return text
}

func decodeNote(text []byte) (n Note, whole bool) {
	if len(text) < noteHeaderSize || (len(text)-noteHeaderSize)%4 != 0 {
		return n, false
	}
	n.Topic, n.sent, n.Echo = text[0], time.Duration(binary.BigEndian.Uint64(text[1:])), time.Duration(binary.BigEndian.Uint64(text[9:]))
	for value := range slices.Chunk(text[noteHeaderSize:], 4) {
		n.Values = append(n.Values, float64(math.Float32frombits(binary.BigEndian.Uint32(value))))
	}
	return n, !slices.ContainsFunc(n.Values, func(value float64) bool { return !(value >= 0 && value <= math.MaxFloat32) })
}

type correspondent struct {
	node  int
	topic byte
}

type letter struct {
	correspondent
	port transport.Port
	text []byte
}

type post struct {
	outbox  []letter
	newest  map[correspondent]time.Duration
	readers map[byte]func(from int, n Note)
}

// Listen names the reader of a topic's notes.
func (s *Stall) Listen(topic byte, read func(from int, n Note)) {
	if s.post.readers == nil {
		s.post.readers, s.post.newest = map[byte]func(int, Note){}, map[correspondent]time.Duration{}
	}
	s.post.readers[topic] = read
}

// Tell sends a neighbour a note, in place of any on that topic that is still waiting.
func (s *Stall) Tell(to int, n Note) {
	if !s.Reaches(to) {
		s.Announce(to, n)
		return
	}
	n.sent = s.Elapsed()
	l := letter{correspondent{to, n.Topic}, s.PortTo(to), n.encode()}
	s.post.outbox = append(slices.DeleteFunc(s.post.outbox, func(other letter) bool { return other.correspondent == l.correspondent }), l)
	s.Wake(l.port)
}

// Announce sends any node, or all, a note by the control plane.
func (s *Stall) Announce(to int, n Note) {
	n.sent = s.Elapsed()
	s.Detour(to, n.encode())
}

// Signalled implements [transport.Listener].
func (s *Stall) Signalled(from int, signal []byte) {
	if text, ours := s.Detoured(signal); ours {
		s.hear(from, text)
	}
}

func (s *Stall) nextNote(port transport.Port, body []byte) (transport.Frame, bool) {
	at := slices.IndexFunc(s.post.outbox, func(l letter) bool { return l.port == port })
	if at < 0 {
		return transport.Frame{}, false
	}
	l := s.post.outbox[at]
	s.post.outbox, body[0] = slices.Delete(s.post.outbox, at, at+1), kindNote
	return transport.Frame{Length: kindSize + copy(body[kindSize:], l.text), To: l.node, Rate: spec.LinkRate(s.Plan.Links, s.Self, l.node)}, true
}

func (s *Stall) hear(from int, text []byte) {
	n, whole := decodeNote(text)
	if !whole {
		s.Malformed()
		return
	}
	read, sender := s.post.readers[n.Topic], correspondent{from, n.Topic}
	// One that is very old is from an agent that has started again, with its clock set anew.
	if age := s.post.newest[sender] - n.sent; read != nil && (age <= 0 || age > time.Minute) {
		s.post.newest[sender] = n.sent
		read(from, n)
	}
}
