package nodeagent

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/loop"
)

const (
	// outputBuffer is the most that waits for the controller. Any more is dropped, and counted.
	outputBuffer = 8 << 20
	outputBatch  = 256 << 10
	outputRetry  = 300 * time.Millisecond
)

// A Launcher runs programs. tell is called on the agent's goroutine, last with [protocol.Exited].
type Launcher interface {
	Programs() []string
	Launch(command []string, tell func(protocol.Output)) (stop func(), err error)
}

// programs are a run's apps on this node, and their output on its way to the controller.
type programs struct {
	*run
	apps   []*app
	ending bool

	outbox   []protocol.Output
	first    int
	buffered int
	timer    *loop.Timer
}

type app struct {
	protocol.App
	turn     protocol.Switch
	stop     func() // nil unless it is running
	stopping bool
	lost     int64
}

func newPrograms(r *run) (*programs, error) {
	p := &programs{run: r}
	p.timer = r.clock.NewTimer(p.send)
	for _, a := range r.join.Apps {
		if len(a.Command) == 0 || r.Launcher == nil || !slices.Contains(r.Launcher.Programs(), a.Command[0]) {
			return nil, fmt.Errorf("app %s: the node's operator has not allowed its program", a.Name)
		}
		p.apps = append(p.apps, &app{App: a})
	}
	if p.apps != nil {
		r.closers = append(r.closers, r.bus.Subscribe(r.Prefix.Receipt(r.Name), p.received), func() { p.end(); p.apps = nil; p.timer.Stop() })
	}
	return p, nil
}

func (p *programs) turn(turns map[string]protocol.Switch) {
	for _, a := range p.apps {
		if turn := turns[a.Name]; turn > a.turn && !p.ending {
			if a.turn = turn; !turn.On() {
				a.halt()
			} else if a.stop == nil {
				p.launch(a)
			}
		}
	}
}

func (a *app) halt() {
	if a.stop != nil {
		a.stopping = true
		a.stop()
	}
}

func (p *programs) launch(a *app) {
	command := slices.Clone(a.Command)
	for i := 1; i < len(command) && p.tuner != nil; i++ {
		can := p.device.Capabilities()
		command[i] = strings.ReplaceAll(command[i], spec.InterfaceMark, cmp.Or(can.Interface, can.Name))
	}
	p.add(a, protocol.Output{Kind: protocol.Launched})
	var err error
	a.stop, err = p.Launcher.Launch(command, func(o protocol.Output) {
		again := a.stopping && a.turn.On() && !p.ending
		if o.Kind == protocol.Exited {
			o.Stopped, o.Lost, a.stop, a.stopping, a.lost = a.stopping, a.lost, nil, false, 0
		}
		if p.add(a, o); o.Kind == protocol.Exited && again {
			p.launch(a)
		}
	})
	if err != nil {
		p.add(a, protocol.Output{Kind: protocol.Exited, Data: []byte(err.Error())})
	}
}

// weight allows for the JSON around a short output.
func weight(o protocol.Output) int { return len(o.Data) + 256 }

func (p *programs) add(a *app, o protocol.Output) {
	if p.apps == nil {
		return // the run has been left
	} else if p.buffered > outputBuffer && (o.Kind == protocol.Stdout || o.Kind == protocol.Stderr) {
		a.lost += int64(len(o.Data))
		return
	}
	if o.App = a.Name; p.started {
		o.Elapsed = p.node.Elapsed()
	}
	if p.outbox, p.buffered = append(p.outbox, o), p.buffered+weight(o); len(p.outbox) == 1 {
		p.timer.After(0)
	}
}

func (p *programs) send() {
	count := 0
	for size := 0; count < len(p.outbox) && size < outputBatch; count++ {
		size += weight(p.outbox[count])
	}
	if count > 0 {
		p.bus.Publish(p.Prefix.Output(p.Name), protocol.Encode(&protocol.Outputs{Run: p.id, Joined: p.meter.joined, First: p.first, Outputs: p.outbox[:count]}))
		p.timer.After(outputRetry)
	}
}

func (p *programs) received(topic string, payload []byte) {
	var receipt protocol.Receipt
	if !p.drops.Decode(topic, payload, &receipt) || receipt.Run != p.id || receipt.Joined != p.meter.joined || receipt.Next <= p.first {
		return
	}
	taken := min(receipt.Next-p.first, len(p.outbox))
	for _, o := range p.outbox[:taken] {
		p.buffered -= weight(o)
	}
	p.outbox, p.first = slices.Delete(p.outbox, 0, taken), p.first+taken
	p.timer.After(0)
}

// end stops every app, and reports whether they have ended and the controller has all of their output.
func (p *programs) end() (over bool) {
	p.ending, over = true, len(p.outbox) == 0
	for _, a := range p.apps {
		a.halt()
		over = over && a.stop == nil
	}
	return over
}
