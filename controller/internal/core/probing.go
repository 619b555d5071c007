package core

import (
	"cmp"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/policy/links"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	// An order for probes is sent orderCopies times, so that it reaches everyone before they begin.
	orderCopies  = 3
	orderSpacing = 5 * time.Millisecond
	orderLead    = 20 * time.Millisecond
	// slotGuard keeps one node's probes clear of the next one's.
	slotGuard = time.Millisecond
	// Before the run, nodes are asked again for counts that have not come, until longestWait.
	firstWait   = 100 * time.Millisecond
	longestWait = 3 * time.Second
)

// A probing is one order for probes, and the counts that have come of it.
type probing struct {
	protocol.Probes
	counts []*protocol.ProbeCounts // by node
	// fixedRates holds, by node, the one bit rate at which a radio sends whatever it is asked for.
	fixedRates map[int]radio.BitRate
}

// A burst is the probes that one node sends.
type burst struct {
	rates      []radio.BitRate
	repeats    int
	frameBytes int
	// setRate is taken for the radios' setting, where rates has a 0.
	setRate radio.BitRate
	// slot, if set, takes the place of the time that the frames need. A radio stops when that is over.
	slot time.Duration

	// The rest are as in [protocol.Probes]. A spacing is widened until every sender has its turn in it.
	spacing, linger time.Duration
	timed           bool
	mostHeard       int
}

// lasts is for a radio with some mean backoff, and leaves room for its luck.
func (b burst) lasts(backoff time.Duration) (total time.Duration) {
	for _, rate := range b.rates {
		total += mac.BroadcastTime(b.frameBytes, cmp.Or(rate, b.setRate), backoff+backoff/4)
	}
	return time.Duration(b.repeats)*total + slotGuard
}

// A prober orders probes, and collects what the nodes counted.
type prober struct {
	run     *Run
	pending *probing // nil between orders
	orders  int
	copies  int
	wait    time.Duration
	done    func(*probing) // before the run, what follows the pending order

	copyTimer, waitTimer *loop.Timer
}

func newProber(r *Run) *prober {
	p := &prober{run: r}
	p.copyTimer = r.clock.NewTimer(p.sendCopy)
	p.waitTimer = r.clock.NewTimer(p.askAgain)
	return p
}

// windowBackoff is the longest mean backoff that any of the nodes' windows gives. Probes are not paced.
func (p *prober) windowBackoff(nodes []int) (longest time.Duration) {
	for _, node := range nodes {
		m := p.run.nodes[node]
		window := cmp.Or(setting.ContentionWindow.Of(m.radio.inForce), mac.DefaultWindow)
		longest = max(longest, mac.MeanBackoff(window, cmp.Or(m.radio.can.Slot, mac.Slot)))
	}
	return longest
}

// order has the senders send a burst each. It goes out with the rounds.
func (p *prober) order(senders []int, b burst) {
	r := p.run
	p.orders++
	p.pending = &probing{counts: make([]*protocol.ProbeCounts, len(r.nodes))}
	backoff := p.windowBackoff(senders)
	p.pending.Probes = protocol.Probes{
		Number:     p.orders,
		Senders:    senders,
		Start:      r.clock.Now() + orderLead + crowding(len(r.nodes))/4,
		Slot:       cmp.Or(b.slot, b.lasts(backoff)),
		Rates:      b.rates,
		Repeats:    b.repeats,
		FrameBytes: b.frameBytes,
		Linger:     b.linger,
		Timed:      b.timed,
		MostHeard:  b.mostHeard,
	}
	if b.spacing > 0 {
		oneFrame := burst{rates: mac.Rates[:1], repeats: 1, frameBytes: b.frameBytes}
		p.pending.Slot = oneFrame.lasts(backoff)
		p.pending.Spacing = max(b.spacing, time.Duration(len(senders))*p.pending.Slot)
	}
	p.copies = 0
	p.copyTimer.After(0)
}

// orderAndWait is order, for before the run. It calls done when the counts have come, or are given up.
func (p *prober) orderAndWait(senders []int, b burst, done func(*probing)) {
	p.order(senders, b)
	p.done = done
	p.wait = firstWait + crowding(len(p.run.nodes))
	p.waitTimer.At(p.pending.End() + p.wait)
}

func (p *prober) sendCopy() {
	p.run.rounds.publish()
	p.copies++
	if p.copies < orderCopies {
		p.copyTimer.After(orderSpacing)
	}
}

// announcement is what a round's message should say of probes, or nil.
func (p *prober) announcement() *protocol.Probes {
	if p.pending == nil || p.pending.Again == nil && p.run.clock.Now() > p.pending.Start {
		return nil
	}
	return &p.pending.Probes
}

func (p *prober) awaited(m *member) bool {
	return !m.gone() && !m.Wired && p.pending.counts[m.index] == nil
}

func (p *prober) take(m *member, counts *protocol.ProbeCounts) {
	if p.pending == nil || counts.Number != p.pending.Number {
		return
	}
	if !p.pending.fits(counts) {
		m.garbled++
		return
	}
	p.pending.counts[m.index] = counts
	if p.done != nil && !p.run.awaits(p.awaited) {
		p.conclude()
	}
}

// fits reports whether counts that came over the network could be of this order.
func (p *probing) fits(counts *protocol.ProbeCounts) bool {
	most := p.Repeats * len(p.Rates)
	sound := func(frames []int) bool {
		return len(frames) == len(p.Rates) && slices.Min(frames) >= 0 && slices.Max(frames) <= most
	}
	for _, heard := range counts.Heard {
		if heard.From < 0 || heard.From >= len(p.counts) || !sound(heard.Received) {
			return false
		}
	}
	return counts.Sent == nil || sound(counts.Sent)
}

func (p *prober) askAgain() {
	if p.wait > longestWait {
		p.conclude()
		return
	}
	for _, m := range p.run.nodes {
		if p.awaited(m) {
			p.pending.Again = append(p.pending.Again, m.index)
		}
	}
	p.run.rounds.publish()
	p.pending.Again = nil
	p.wait += p.wait / 2
	p.waitTimer.After(p.wait)
}

func (p *prober) conclude() {
	finished := p.pending
	done := p.done
	p.pending = nil
	p.done = nil
	p.waitTimer.Stop()
	done(finished)
}

// collect returns the pending order once every report that could carry its counts has come. It is called between rounds.
func (p *prober) collect() *probing {
	r := p.run
	finished := p.pending
	if finished == nil {
		return nil
	}
	roundOpened := r.origin + r.rounds.openedAt
	if r.awaits(p.awaited) && roundOpened < finished.End() {
		return nil
	}
	p.pending = nil
	return finished
}

func (p *prober) stop() {
	p.copyTimer.Stop()
	p.waitTimer.Stop()
	p.pending = nil
	p.done = nil
}

// measurements yields what each listener heard of each sender, also where that was nothing.
func (p *probing) measurements(yield func(links.Measurement) bool) {
	for to, listener := range p.counts {
		if listener == nil || listener.Late {
			continue
		}
		heard := make(map[int]protocol.HeardProbes, len(listener.Heard))
		for _, h := range listener.Heard {
			heard[h.From] = h
		}
		for _, from := range p.Senders {
			sender := p.counts[from]
			if from == to || sender == nil || sender.Sent == nil {
				continue
			}
			m := links.Measurement{From: from, To: to, At: p.Start, Signal: heard[from].Signal}
			m.Counts = make([]links.Count, len(p.Rates))
			if sender.Power != nil {
				m.Power = *sender.Power
			}
			for i, rate := range p.Rates {
				m.Counts[i].Rate = rate
				count := &m.Counts[p.indexOnAir(from, i)]
				count.Sent += float64(sender.Sent[i])
				if received := heard[from].Received; received != nil {
					count.Received += float64(received[i])
				}
			}
			if !yield(m) {
				return
			}
		}
	}
}

// indexOnAir is that of the bit rate at which a sender's probes of one index really went.
func (p *probing) indexOnAir(sender, index int) int {
	if fixed, isFixed := p.fixedRates[sender]; isFixed {
		return max(0, slices.Index(p.Rates, fixed))
	}
	return index
}

// trials returns each node's burst as its listeners got it, by node. A node that did not send has the zero one.
func (p *probing) trials() []calibration.Trial {
	trials := make([]calibration.Trial, len(p.counts))
	for node, counts := range p.counts {
		if counts == nil {
			continue
		}
		trials[node].Sent = sum(counts.Sent)
		trials[node].Gone = counts.Gone
		trials[node].Span = counts.Span
		trials[node].ReadBack = counts.Power
		for _, heard := range counts.Heard {
			trials[heard.From].Heard = append(trials[heard.From].Heard, calibration.Hearing{
				By:     node,
				Frames: sum(heard.Received),
				Signal: heard.Signal,
				Rate:   heard.Rate.Rate,
				Span:   heard.Span,
				Wait:   heard.Wait,
			})
		}
	}
	return trials
}

// counted reports whether a node took part.
func (p *probing) counted(node int) bool { return p.counts[node] != nil && !p.counts[node].Late }

func sum(counts []int) (total int) {
	for _, count := range counts {
		total += count
	}
	return total
}
