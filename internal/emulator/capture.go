package emulator

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/airloop/airloop/internal/model/dot11"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A monitor passes on what a radio sends and hears. It changes nothing on the air.
type monitor struct {
	record func(packet []byte, age time.Duration, sent bool)
	// random decides the frames that only a monitor listens to.
	random *rand.Rand
	frame  []byte
}

// A capturedFrame is one frame of a transmission.
type capturedFrame struct {
	form
	from   *Radio
	began  time.Duration
	packet *packet // nil unless it is data
	// aggregate numbers the sender's A-MPDU that it is a part of, or is 0.
	aggregate uint64
}

// StartCapture implements the agent's capturer.
func (r *Radio) StartCapture(record func(packet []byte, age time.Duration, sent bool)) error {
	if r.listener == nil {
		return errRestored
	}
	stream := captureStreams | uint64(r.index)
	r.monitor = &monitor{record: record, random: rand.New(rand.NewPCG(r.world.experiment.Seed, stream))}
	return nil
}

// capture takes a frame that the radio has sent or heard. The signal is nil if the medium has no notion of it.
func (r *Radio) capture(seen capturedFrame, signal *radio.Power) {
	m := r.monitor
	sent := seen.from == r
	if m == nil || !sent && r.faults.Deaf {
		return
	}
	m.frame = seen.appendFrame(m.frame[:0])
	m.record(r.withRadiotap(m.frame, seen, signal), r.world.clock.Now()-seen.began, sent)
}

func (t *transmission) capturedFrame(p *packet) capturedFrame {
	seen := capturedFrame{form: t.form, from: t.from.Radio, began: t.began, packet: p}
	if t.frames > 1 {
		seen.aggregate = t.serial
	}
	return seen
}

// captureSent is called as a transmission begins.
func (t *transmission) captureSent() {
	switch {
	case t.from.monitor == nil:
	case t.kind == dataType:
		for _, p := range t.from.batch {
			t.from.capture(t.capturedFrame(p), nil)
		}
	default:
		t.from.capture(t.capturedFrame(nil), nil)
	}
}

func (t *transmission) captureHeard(s *station, p *packet) {
	if s.monitor != nil {
		s.capture(t.capturedFrame(p), t.signalAt(s))
	}
}

// A plainAttempt is one in a medium that has no exchanges. It is captured as it ends.
type plainAttempt struct {
	data capturedFrame
	ack  form
}

func newPlainAttempt(from *Radio) plainAttempt {
	from.putOnAir()
	data := form{kind: dataType, to: from.hop, scheme: from.scheme, width: phy.Narrow}
	ack := ackForm(data, 1)
	ack.to = from.address()
	if !from.broadcasting() {
		data.reserves = mac.SIFS + ack.scheme.Airtime(ack.bytes)
	}
	length := mac.Airtime(len(from.frame.Body), from.scheme.Legacy) + data.reserves
	seen := capturedFrame{form: data, from: from, began: from.world.clock.Now() - length, packet: from.frame}
	from.capture(seen, nil)
	return plainAttempt{data: seen, ack: ack}
}

// arrive hands the frame to a radio, which acknowledges one that is not a broadcast.
func (a plainAttempt) arrive(at *Radio, signal *radio.Power) {
	from := a.data.from
	at.capture(a.data, signal)
	if !from.broadcasting() {
		ack := capturedFrame{form: a.ack, from: at, began: at.world.clock.Now() - a.data.reserves + mac.SIFS}
		at.capture(ack, nil)
		from.capture(ack, nil)
	}
	at.receive(from.frame, signal)
}

func (s capturedFrame) appendFrame(frame []byte) []byte {
	switch {
	case s.kind == rtsType:
		return dot11.AppendRTS(frame, s.reserves, s.to, s.from.address())
	case s.kind == ctsType:
		return dot11.AppendCTS(frame, s.reserves, s.to)
	case s.kind == ackType && s.bytes == blockAckBytes:
		first, arrived := s.from.world.radioAt(s.to).arrivals()
		return dot11.AppendBlockAck(frame, s.to, s.from.address(), first, arrived)
	case s.kind == ackType:
		return dot11.AppendAck(frame, s.to)
	case s.from.lane.origin == beaconFrame:
		return s.beacon().Append(frame)
	}
	return s.data().Append(frame)
}

// arrivals is what a block acknowledgement says of the radio's attempt.
func (r *Radio) arrivals() (first uint16, arrived uint64) {
	if !r.sending {
		return 0, 0
	}
	first = r.frame.sequence
	for _, p := range r.lane.packets {
		if p.arrived {
			arrived |= 1 << ((p.sequence - first) % dot11.SequenceNumbers)
		}
	}
	return first, arrived
}

func (s capturedFrame) beacon() dot11.Beacon {
	return dot11.Beacon{
		Network:     s.from.network,
		Transmitter: s.from.address(),
		BSSID:       s.from.bssid(),
		Sequence:    s.packet.sequence,
		Clock:       s.began,
		Interval:    s.from.beaconInterval(),
		Channel:     s.from.channel,
	}
}

func (s capturedFrame) data() dot11.Data {
	p := s.packet
	return dot11.Data{
		Mode:         s.from.network.Mode,
		Receiver:     cmp.Or(s.to, p.destination()),
		Transmitter:  s.from.address(),
		Destination:  p.destination(),
		Source:       p.source,
		BSSID:        s.from.bssid(),
		Duration:     s.reserves,
		Sequence:     p.sequence,
		Retry:        p.timesOnAir > 1,
		QoS:          !s.scheme.IsLegacy(),
		HopsLeft:     meshHops - p.hops,
		MeshSequence: p.number,
		EtherType:    p.etherType,
		Body:         p.Body,
	}
}

func (r *Radio) bssid() radio.Address {
	switch r.network.Mode {
	case "":
		return dot11.PlainBSSID
	case radio.AdHoc:
		return dot11.AdHocBSSID(r.network.SSID)
	}
	return r.address()
}
