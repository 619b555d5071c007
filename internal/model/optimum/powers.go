package optimum

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/model/rank"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// The largest networks that are searched, and that are modelled at all.
const (
	maxNodes    = 12
	maxModelled = 200
)

// A Problem is the choice of settings for an experiment's coded flows. A point of
// it is each node's power in dBm, and then each node's backoff as a whole step from
// the longest of its range to the shortest, a step being about 1 dB.
type Problem struct {
	experiment             *spec.Experiment
	truth                  *emulator.Truth
	settings               []emulator.Setting
	backoffs               []time.Duration
	ranges                 []spec.BackoffRange
	delivery               [][]float64
	Start, Lowest, Highest []int
}

// New returns nil if the experiment cannot be modelled.
func New(e *spec.Experiment) *Problem {
	size := len(e.Nodes)
	if e.RealOnly != nil || e.Medium.Model == "" || size > spec.MaxMeasuredNodes || e.Medium.Model == spec.SINR && size > maxModelled || e.Medium.Contended() && size > rank.MaxContending {
		return nil
	}
	p := &Problem{experiment: e, truth: emulator.NewTruth(e), settings: emulator.StartingSettings(e), delivery: channel.Square(size)}
	add := func(start, lowest, highest int) {
		p.Start, p.Lowest, p.Highest = append(p.Start, start), append(p.Lowest, lowest), append(p.Highest, highest)
	}
	// With an allocator, what it adjusts is free; without, whatever has a range.
	a, limits := e.Allocator, emulator.PowerLimits(e)
	for i, node := range e.Nodes {
		start := p.settings[i].Power
		usable, some := cmp.Or(node.Radio.PowerRange, &limits).Within(limits)
		if free := a.AdjustPower || node.Radio.PowerRange != nil && !a.AdjustBackoff; !some || !free || e.Medium.Model == spec.Table && e.Medium.Replay == nil || e.Medium.Model == spec.CSMA {
			usable = radio.PowerRange{Min: start, Max: start}
		}
		add(int(start), int(usable.Min), int(usable.Max))
	}
	for _, node := range e.Nodes {
		start := node.Radio.MeanBackoff()
		r := spec.BackoffRange{Min: start, Max: start}
		if a.AdjustBackoff || node.Radio.BackoffRange != nil && !a.AdjustPower {
			r = node.Radio.Backoffs()
		}
		steps := math.Ceil(10 * math.Log10(float64(r.Max)/float64(r.Min)))
		p.ranges, p.backoffs = append(p.ranges, r), append(p.backoffs, start)
		add(-1, 0, int(steps))
	}
	return p
}

// A Setting is one node's part of a point.
type Setting struct {
	Power   radio.Power
	Backoff time.Duration
}

// Settings reads a point. A backoff below step 0 is the file's own.
func Settings[T int | float64](p *Problem, point []T) []Setting {
	settings := make([]Setting, len(p.settings))
	for i := range settings {
		settings[i] = Setting{radio.Power(point[i]), p.backoffs[i]}
		if at := len(settings) + i; at < len(point) && point[at] >= 0 && p.Highest[at] > 0 {
			r := p.ranges[i]
			settings[i].Backoff = time.Duration(float64(r.Max) * math.Pow(float64(r.Min)/float64(r.Max), float64(point[at])/float64(p.Highest[at]))).Round(100 * time.Nanosecond)
		}
	}
	return settings
}

// Network is one flow's hyperarcs at some settings.
func (p *Problem) Network(settings []Setting, flow int) rank.Hyperarcs {
	return p.network(settings, flow, 0)
}

// network gives each link that is down a trace of delivery that grows with its
// SINR, which leads a search across settings at which nothing arrives.
func (p *Problem) network(settings []Setting, flow int, trace float64) rank.Hyperarcs {
	e := p.experiment
	for i, s := range settings {
		p.settings[i].Power = s.Power
	}
	f := &e.Flows[flow]
	p.truth.Delivery(p.delivery, p.settings, f)
	for from, row := range p.truth.Ratios {
		for to, ratio := range row {
			if p.delivery[from][to] = max(p.delivery[from][to], trace*min(1, ratio*ratio/100)); !spec.MayUse(e.Links, from, to) || !coded.MayRelay(f, from) {
				p.delivery[from][to] = 0
			}
		}
	}
	if e.Medium.Contended() {
		return p.contended(settings, f)
	}
	network := rank.Network{Delivery: p.delivery}
	for i, s := range settings {
		network.Sent = append(network.Sent, sendingRate(e.Flows, flow, e.Nodes[i].Radio.BitRate(), s.Backoff))
	}
	return network
}

// contended takes every radio to be always waiting, and shares what it sends
// among the flows. For the wifi medium that is only a rough guide.
func (p *Problem) contended(settings []Setting, f *spec.Flow) rank.Hyperarcs {
	e := p.experiment
	c := rank.Contention{Neighbours: p.truth.Neighbours(p.settings), Delivery: p.delivery}
	for i, s := range settings {
		attempts, lasts := 1/s.Backoff.Seconds(), e.Medium.PacketTime
		if p.settings[i].Off || !coded.MayRelay(f, i) {
			attempts = 0
		}
		if e.Medium.Model == spec.WiFi {
			lasts = mac.BroadcastTime(protocol.HeaderSize+f.BodySize(), e.Nodes[i].Radio.BitRate(), 0)
		}
		c.Attempts, c.Lasts = append(c.Attempts, attempts), append(c.Lasts, lasts.Seconds())
	}
	network := rank.NewCSMA(c)
	for i := range settings {
		if share := 1 / float64(len(e.Flows)); f.Options.SendLimit() > 0 {
			network.Scale(i, min(share, f.Options.SendLimit()/network.Sent(i)))
		} else {
			network.Scale(i, share)
		}
	}
	return network
}

// sendingRate shares a radio among flows that take turns, each up to its send_rate.
func sendingRate(flows []spec.Flow, flow int, rate radio.BitRate, backoff time.Duration) float64 {
	takes := func(f *spec.Flow) float64 {
		return mac.BroadcastTime(protocol.HeaderSize+f.BodySize(), rate, backoff).Seconds()
	}
	// Flows that are held below the common pace leave the rest more time.
	turns := 0.0
	for range flows {
		left, round := 1.0, 0.0
		for i := range flows {
			if f := &flows[i]; f.Options.SendLimit() > 0 && f.Options.SendLimit() <= turns {
				left -= f.Options.SendLimit() * takes(f)
			} else {
				round += takes(f)
			}
		}
		if round > 0 {
			turns = left / round
		}
	}
	return min(turns, cmp.Or(flows[flow].Options.SendLimit(), turns))
}

// Cuts returns the min cut to each receiver of each flow, in packets a second.
func (p *Problem) Cuts(point []int) [][]float64 { return p.cuts(Settings(p, point), 0) }

func (p *Problem) cuts(settings []Setting, trace float64) [][]float64 {
	cuts := make([][]float64, len(p.experiment.Flows))
	for i, f := range p.experiment.Flows {
		network := p.network(settings, i, trace)
		for _, receiver := range f.Receivers {
			var cut float64
			if small, independent := network.(rank.Network); independent && network.Nodes() <= maxNodes {
				cut = small.MinCut(f.Source, receiver.Node) // quicker, at this size
			} else {
				cut = rank.MinCut(network, f.Source, receiver.Node).Capacity
			}
			cuts[i] = append(cuts[i], min(cut, cmp.Or(f.Rate, cut)))
		}
	}
	return cuts
}

// ceiling is what a flow's source could send with the channel to itself.
func (p *Problem) ceiling(flow int) float64 {
	e := p.experiment
	f := e.Flows[flow]
	most := sendingRate(e.Flows, flow, e.Nodes[f.Source].Radio.BitRate(), p.ranges[f.Source].Min)
	return min(most, cmp.Or(f.Rate, most))
}

// searchable reports whether the best settings can be looked for in a second or so.
func (p *Problem) searchable() bool {
	return (len(p.settings) <= maxNodes || p.experiment.Medium.Model == spec.Table) && !slices.ContainsFunc(p.experiment.Flows, func(f spec.Flow) bool { return f.Transport != coded.Descriptor.Transport })
}
