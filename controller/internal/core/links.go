package core

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/policy/links"
	"github.com/airloop/airloop/internal/policy/response"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	// The first probes take surveyTime in all, or in a large network surveyTimeEach for each node.
	surveyTime     = 1400 * time.Millisecond
	surveyTimeEach = 19500 * time.Microsecond
	mostRepeats    = 16
	// extraProbes are added to each pass through the bit rates, where the radios' own are favoured.
	extraProbes = 8
	// The check of the radios' power steps down by checkStep, and has them send checkFrames
	// short frames among them. Many listeners make up for few frames.
	checkStep       = radio.Power(10)
	checkFrames     = 400
	checkFrameBytes = 32
	fewestChecked   = 4
	mostChecked     = 64
)

// A linkService measures a run's radio links before time 0, and keeps them current.
// Whatever needs to know who hears whom reads its table.
type linkService struct {
	run        *Run
	table      *links.Table
	prober     *prober
	upkeep     *links.Upkeep
	responses  *response.Monitor // nil unless the radios' power is being checked
	frameBytes int
	// favoursOwnRates has the probes measure best the bit rates that the radios have, by which flows are routed.
	favoursOwnRates bool
	// inUse says that a planner is at work aside, and has the table to itself.
	inUse      bool
	wasPresent []bool
}

// linkNews is what a round's probes have shown.
type linkNews struct {
	// remeasured says that some node has been measured thoroughly, or has come or gone.
	remeasured bool
	// changed are the nodes whose links proved not to be as the table had them.
	changed []int
}

func newLinkService(r *Run) *linkService {
	return &linkService{run: r, table: links.NewTable(len(r.nodes)), prober: r.prober, frameBytes: protocol.MinProbeBytes}
}

// Table implements [transport.LinkService].
func (s *linkService) Table() *links.Table { return s.table }

// InUse implements [transport.LinkService].
func (s *linkService) InUse() bool { return s.inUse }

// Changed implements [transport.LinkService].
func (s *linkService) Changed(sender int, listeners []int) { s.upkeep.Changed(sender, listeners) }

func (s *linkService) everyRate(repeats int) burst {
	rates := mac.Rates
	if own := s.ownRates(); s.favoursOwnRates && own != nil {
		rates = slices.Clone(rates)
		for i := range extraProbes {
			rates = append(rates, own[i%len(own)])
		}
	}
	return burst{rates: rates, repeats: repeats, frameBytes: s.frameBytes}
}

// ownRates lists those at which the radios and the file's links send.
func (s *linkService) ownRates() (rates []radio.BitRate) {
	for _, rate := range mac.Rates {
		ofRadio := slices.ContainsFunc(s.run.nodes, func(m *member) bool { return m.onAir() && m.radio.bitRate() == rate })
		ofLink := slices.ContainsFunc(s.run.Experiment.Links, func(l spec.Link) bool { return l.Rate == rate })
		if ofRadio || ofLink {
			rates = append(rates, rate)
		}
	}
	return rates
}

// CheckPower has the radios whose power may be set send briefly at a lower one. The
// Survey that follows then shows whether their signals follow their settings.
func (s *linkService) CheckPower(then func()) {
	r := s.run
	var checked []int
	for _, node := range s.run.radiosOnAir() {
		m := r.nodes[node]
		if limits := m.allowedPowers(); limits != nil && limits.Min < limits.Max {
			checked = append(checked, node)
			m.change(protocol.Change{Settings: setting.Power.To(limits.Clamp(limits.Max - checkStep))})
		}
	}
	if checked == nil {
		then()
		return
	}
	s.responses = response.NewMonitor(len(r.nodes))
	repeats := min(max(checkFrames/len(checked), fewestChecked), mostChecked)
	short := burst{rates: mac.Rates[:1], repeats: repeats, frameBytes: checkFrameBytes}
	r.whenAnswered(func() {
		s.prober.orderAndWait(checked, short, func(p *probing) {
			for m := range p.measurements {
				s.takeResponse(m)
			}
			then()
		})
	})
}

// takeResponse judges a link by its slowest frames. The faster ones that arrived add to the mean signal.
func (s *linkService) takeResponse(m links.Measurement) {
	if s.responses == nil || m.Signal == nil {
		return
	}
	var received float64
	for _, count := range m.Counts {
		received += count.Received
	}
	slowest := m.Counts[0]
	if slowest.Sent > 0 && slowest.Received == 0 {
		return
	}
	sent := received
	if slowest.Sent > 0 {
		sent *= slowest.Sent / slowest.Received
	}
	s.responses.Take(m.From, m.To, response.Reading{Power: m.Power, Signal: *m.Signal, Sent: sent, Received: received})
}

// Survey has every node go through every bit rate while the others listen.
func (s *linkService) Survey(then func()) {
	r := s.run
	senders := s.run.radiosOnAir()
	each := max(surveyTime/time.Duration(max(1, len(senders))), surveyTimeEach) - slotGuard
	once := s.everyRate(1).lasts(s.prober.windowBackoff(senders)) - slotGuard
	repeats := min(max(int(each/once), 1), mostRepeats)
	s.prober.orderAndWait(senders, s.everyRate(repeats), func(p *probing) {
		r.checkRates(p)
		for m := range p.measurements {
			s.table.Record(m)
			s.takeResponse(m)
		}
		s.upkeep = links.NewUpkeep(len(r.nodes), r.clock.Now())
		for i, m := range r.nodes {
			s.wasPresent = append(s.wasPresent, m.onAir())
			if p.counts[i] == nil || p.counts[i].Late {
				s.upkeep.Suspect(i)
			}
			if s.responses == nil {
				continue
			}
			if finding := s.responses.Warning(i, m.Name); finding != "" {
				r.warn(powerWithoutEffect.Of("%s", finding))
			}
		}
		s.responses = nil
		then()
	})
}

// update takes the probes of the round that has closed.
func (s *linkService) update() (news linkNews) {
	for i, m := range s.run.nodes {
		if m.onAir() != s.wasPresent[i] {
			s.wasPresent[i] = m.onAir()
			s.upkeep.Suspect(i)
			news.remeasured = true
		}
	}
	p := s.prober.collect()
	if p == nil {
		return news
	}
	s.run.checkRates(p)
	thorough := p.Repeats > 1
	surprised := map[int][]int{} // the listeners, by sender
	for m := range p.measurements {
		if !s.run.nodes[m.To].onAir() || !s.run.nodes[m.From].onAir() {
			continue
		}
		oneWay := s.table.Asymmetric(m)
		linkChanged := s.table.Record(m)
		if thorough && (linkChanged || oneWay) && !slices.Contains(p.Senders, m.To) {
			s.table.Mirror(m.From, m.To)
		}
		if linkChanged && !slices.Contains(news.changed, m.From) {
			news.changed = append(news.changed, m.From)
		}
		if linkChanged && !thorough {
			surprised[m.From] = append(surprised[m.From], m.To)
		}
	}
	for _, sender := range p.Senders {
		s.upkeep.Changed(sender, surprised[sender])
	}
	if thorough {
		s.run.holdRows(s.rowsOf(p.Senders))
		news.remeasured = true
	}
	return news
}

// probe orders the next probes, if any are due. They may take a share of the air, and favour some nodes.
func (s *linkService) probe(share float64, wanted []int) {
	if s.prober.pending != nil {
		return
	}
	r := s.run
	senders, repeats := s.upkeep.Next(links.Needs{
		Now:     r.clock.Now(),
		Burst:   s.everyRate(1).lasts(s.prober.windowBackoff(s.run.radiosOnAir())),
		Share:   share,
		Present: func(node int) bool { return r.nodes[node].onAir() },
		Wanted:  wanted,
	})
	if senders != nil {
		s.prober.order(senders, s.everyRate(repeats))
	}
}

// rowsOf returns those of the links from some senders, the best of them if they are many. Their time is 0.
func (s *linkService) rowsOf(senders []int) (rows []results.Row) {
	r := s.run
	for _, from := range senders {
		sender := &r.nodes[from].radio
		power := sender.powerOrZero()
		rates := make([]radio.BitRate, len(r.nodes))
		var listeners []int
		for to := range r.nodes {
			rates[to] = s.table.FastestRate(from, to, power, s.frameBytes)
			if rates[to] > 0 && sender.hasOneRate() {
				rates[to] = sender.bitRate()
			}
			if rates[to] > 0 {
				listeners = append(listeners, to)
			}
		}
		slices.SortStableFunc(listeners, func(a, b int) int { return cmp.Compare(rates[b], rates[a]) })
		for _, to := range listeners[:min(len(listeners), manySenders)] {
			row := results.Row{
				Metric: metric.LinkRate.Name,
				Node:   r.nodes[to].Name,
				Peer:   r.nodes[from].Name,
				Value:  float64(rates[to]),
			}
			rows = append(rows, row)
			if signal := s.table.Signal(from, to, power); signal != nil {
				row.Metric = metric.Signal.Name
				row.Value = math.Round(10*float64(*signal)) / 10
				rows = append(rows, row)
			}
		}
	}
	return rows
}
