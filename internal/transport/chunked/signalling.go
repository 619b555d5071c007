package chunked

// An outgoing message waits for its port.
type outgoing struct {
	flow, to int
	text     []byte
}

// tell sends a neighbour a message. Against a link that is one way, it goes by the control plane.
func (e *engine) tell(f *flow, to int, m message) {
	port := e.PortTo(to)
	switch {
	case e.Down():
	case !e.Reaches(to):
		f.Detour(to, m)
	case len(e.outbox[port]) < maxOutgoing:
		e.outbox[port] = append(e.outbox[port], outgoing{flow: f.Index, to: to, text: m})
		e.Wake(port)
	}
}

// Signalled implements [transport.Listener].
func (f *flow) Signalled(from int, signal []byte) {
	if text, ours := f.Detoured(signal); ours {
		f.engine.takeMessage(f, f.engine.neighbour(from), text)
	}
}

// sendRouted sends a message to any node. It may be lost.
func (f *flow) sendRouted(k kind, to int, body message) { f.route(k, to, 0, &reader{rest: body}) }

// sendAbout sends a Store, Drop or Push.
func (f *flow) sendAbout(k kind, to int, number uint64, receivers []int) {
	f.sendRouted(k, to, message{}.add(uint64(f.Self), number).addList(receivers))
}

// route takes a message that is for this node, and passes on any other.
func (f *flow) route(k kind, to, hops int, m *reader) {
	if to == f.Self {
		f.takeRouted(k, m)
		return
	}
	if next := f.engine.towards(to); next >= 0 {
		f.engine.tell(f, next, append(newMessage(k, uint64(to), uint64(hops+1)), m.rest...))
	}
}

func (f *flow) takeRouted(k kind, m *reader) {
	if k == kindNotify {
		rate := m.number()
		if !m.bad {
			f.server.bucket.notify(float64(rate))
		}
		return
	}
	sender := m.below(len(f.Plan.Nodes))
	number := m.number()
	receivers := m.list(len(f.Flow.Receivers))
	switch {
	case m.bad:
	case k == kindPush:
		f.store.push(sender, number, receivers)
	default:
		f.server.noteProxy(sender, number, receivers, k == kindStore)
	}
}
