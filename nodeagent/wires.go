package nodeagent

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/transport"
)

// A wirePort is this node's end of a wire. The sender shapes it, so an emulated
// wire and one over UDP behave alike.
type wirePort struct {
	port
	shape   spec.Wire
	peer    int
	timer   *loop.Timer
	flying  []flight // in order, since none may overtake
	landing *loop.Timer
	spare   [][]byte
}

// A flight is a frame that is waiting out the wire's delay.
type flight struct {
	frame []byte
	lands time.Duration
}

// plugIn opens the wires that end at this node.
func (r *run) plugIn() error {
	r.wires, r.peers = map[transport.Port]*wirePort{}, map[string]*wirePort{}
	for i, w := range r.plan.Wires {
		end := slices.Index(w.Between[:], r.self)
		if !w.Check(len(r.plan.Addresses)) {
			return errors.New("a wire is out of range")
		} else if end < 0 {
			continue
		}
		p := &wirePort{port: newPort(r, transport.Port(i)), shape: w, peer: w.Between[1-end]}
		p.timer, p.landing = r.clock.NewTimer(p.send), r.clock.NewTimer(p.land)
		r.wires[p.id], r.peers[r.plan.Addresses[p.peer].Wire] = p, p
		r.closers = append(r.closers, p.timer.Stop, p.landing.Stop)
	}
	if len(r.wires) == 0 {
		return nil
	} else if r.Jack == nil {
		return errors.New("the file has wires here, and the agent was started without --wire-address")
	}
	err := r.Jack.Open(func(from string, frame []byte) {
		if p := r.peers[from]; p != nil {
			if h, ours := p.accept(frame); ours && h.From == p.peer {
				p.deliver(h, frame)
			}
		}
	})
	if err == nil {
		r.closers = append(r.closers, r.Jack.Close)
	}
	return err
}

// readdress follows neighbours that have restarted on other ports.
func (r *run) readdress(moved map[int]string) {
	clear(r.peers)
	for _, p := range r.wires {
		address := &r.plan.Addresses[p.peer].Wire
		*address = cmp.Or(moved[p.peer], *address)
		r.peers[*address] = p
	}
}

func (p *wirePort) wake() {
	if !p.timer.Pending() {
		p.timer.After(0)
	}
}

func (p *wirePort) reshape(w spec.Wire) {
	// What is left of the frame that is going out goes at the new speed.
	if p.timer.Pending() {
		p.timer.After(time.Duration(float64(p.timer.Remaining()) * p.shape.Capacity.PerSecond(1000) / w.Capacity.PerSecond(1000)))
	}
	p.shape = w
}

func (p *wirePort) send() {
	f, frame, body := p.next(func(*flow) bool { return true })
	if f == nil {
		return
	}
	f.sent++
	// Only payload uses capacity.
	var lasts time.Duration
	if frame.Payload > 0 {
		lasts = time.Duration(float64(time.Second) / p.shape.Capacity.PerSecond(frame.Payload))
	}
	p.timer.After(lasts)
	if p.shape.Loss > 0 && p.node.Random.Float64() < p.shape.Loss {
		return
	}
	var buffer []byte
	if last := len(p.spare) - 1; last >= 0 {
		buffer, p.spare = p.spare[last], p.spare[:last]
	}
	if p.flying = append(p.flying, flight{append(buffer, body...), p.clock.Now() + lasts + p.shape.Delay}); len(p.flying) == 1 {
		p.landing.At(p.flying[0].lands)
	}
}

func (p *wirePort) land() {
	for len(p.flying) > 0 && p.flying[0].lands <= p.clock.Now() {
		frame := p.flying[0].frame
		p.fault = p.Jack.Send(p.plan.Addresses[p.peer].Wire, frame)
		p.flying, p.spare = p.flying[1:], append(p.spare, frame[:0])
	}
	if len(p.flying) > 0 {
		p.landing.At(p.flying[0].lands)
	}
}
