package market

import (
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

// A ControlPacket carries prices and rates. It says how things stand, so one that is
// lost is made good by the next, and one that has been overtaken is dropped.
type ControlPacket struct {
	Type   PacketType
	Echo   time.Duration // a time by the clock of the flow's source, which measures round trips with it
	Values []float64     // none is negative, and they travel as float32

	sentAt time.Duration // in the run, by the sender's clock
	// isFeedback says that it goes against the order of the turns, and so does not wait for one.
	isFeedback bool
}

// A PacketType tells a flow's control packets apart. Each transport numbers its own.
type PacketType byte

// An encoded control packet has its type, its two times and then its values.
const (
	sentAtOffset = 1
	echoOffset   = sentAtOffset + 8
	valuesOffset = echoOffset + 8
	valueSize    = 4
)

// restartAge is how much older than the newest a control packet must seem to be taken all the
// same. It is then from an agent that has started again, with its clock set anew.
const restartAge = time.Minute

func (p ControlPacket) encode() []byte {
	data := make([]byte, 0, valuesOffset+valueSize*len(p.Values))
	data = append(data, byte(p.Type))
	data = binary.BigEndian.AppendUint64(data, uint64(p.sentAt))
	data = binary.BigEndian.AppendUint64(data, uint64(p.Echo))
	for _, value := range p.Values {
		inRange := min(max(0, value), math.MaxFloat32)
		data = binary.BigEndian.AppendUint32(data, math.Float32bits(float32(inRange)))
	}
	return data
}

func decodeControlPacket(data []byte) (_ ControlPacket, valid bool) {
	if len(data) < valuesOffset || (len(data)-valuesOffset)%valueSize != 0 {
		return ControlPacket{}, false
	}
	p := ControlPacket{
		Type:   PacketType(data[0]),
		Echo:   time.Duration(binary.BigEndian.Uint64(data[echoOffset:])),
		sentAt: time.Duration(binary.BigEndian.Uint64(data[sentAtOffset:])),
	}
	for field := range slices.Chunk(data[valuesOffset:], valueSize) {
		value := float64(math.Float32frombits(binary.BigEndian.Uint32(field)))
		if value < 0 || math.IsNaN(value) || math.IsInf(value, 0) {
			return ControlPacket{}, false
		}
		p.Values = append(p.Values, value)
	}
	return p, true
}

// A controlStream is the control packets of one type to or from one node. Only its newest matters.
type controlStream struct {
	node       int
	packetType PacketType
}

// A queuedControlPacket waits for its port.
type queuedControlPacket struct {
	stream     controlStream
	port       transport.Port
	data       []byte
	isFeedback bool
	since      time.Duration // when it, or one that it has replaced, was queued
}

// A controlState is what an endpoint keeps in order to send and receive control packets.
type controlState struct {
	queue    []queuedControlPacket
	newest   map[controlStream]time.Duration // when the newest that has come was sent
	handlers map[PacketType]func(from int, p ControlPacket)
}

func newControlState() controlState {
	return controlState{
		newest:   map[controlStream]time.Duration{},
		handlers: map[PacketType]func(int, ControlPacket){},
	}
}

// Handle names the function that takes the control packets of a type.
func (e *Endpoint) Handle(packetType PacketType, handle func(from int, p ControlPacket)) {
	e.control.handlers[packetType] = handle
}

// SendToNeighbour queues a control packet, in place of any of that type that is still waiting for
// the neighbour. If there is no link in that direction, the packet goes by the control plane.
func (e *Endpoint) SendToNeighbour(to int, p ControlPacket) {
	if !e.Reaches(to) {
		e.SendByControlPlane(to, p)
		return
	}
	p.sentAt = e.Elapsed()
	queued := queuedControlPacket{
		stream:     controlStream{node: to, packetType: p.Type},
		port:       e.PortTo(to),
		data:       p.encode(),
		isFeedback: p.isFeedback,
		since:      e.Clock.Now(),
	}
	for _, older := range e.control.queue {
		if older.stream == queued.stream {
			queued.since = older.since
		}
	}
	e.control.queue = slices.DeleteFunc(e.control.queue, func(older queuedControlPacket) bool {
		return older.stream == queued.stream
	})
	e.control.queue = append(e.control.queue, queued)
	e.Wake(queued.port)
}

// SendByControlPlane sends a control packet to any node, or to everyone.
func (e *Endpoint) SendByControlPlane(to int, p ControlPacket) {
	p.sentAt = e.Elapsed()
	e.Detour(to, p.encode())
}

// Signalled implements [transport.Listener].
func (e *Endpoint) Signalled(from int, signal []byte) {
	if data, ours := e.Detoured(signal); ours {
		e.receiveControlPacket(from, data)
	}
}

func (e *Endpoint) nextControlPacket(port transport.Port, body []byte) (transport.Frame, bool) {
	at := slices.IndexFunc(e.control.queue, func(queued queuedControlPacket) bool {
		return queued.port == port && e.maySendControl(queued)
	})
	if at < 0 {
		return transport.Frame{}, false
	}
	queued := e.control.queue[at]
	e.control.queue = slices.Delete(e.control.queue, at, at+1)

	body[0] = kindControl
	length := kindSize + copy(body[kindSize:], queued.data)
	to := queued.stream.node
	return transport.Frame{Length: length, To: to, Rate: spec.LinkRate(e.Plan.Links, e.Self, to)}, true
}

func (e *Endpoint) receiveControlPacket(from int, data []byte) {
	p, valid := decodeControlPacket(data)
	if !valid {
		e.Malformed()
		return
	}
	handle := e.control.handlers[p.Type]
	if handle == nil {
		return
	}
	stream := controlStream{node: from, packetType: p.Type}
	age := e.control.newest[stream] - p.sentAt
	if age > 0 && age <= restartAge {
		return // it has been overtaken
	}
	e.control.newest[stream] = p.sentAt
	handle(from, p)
}
