package core

import (
	"cmp"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A driver's word for its bit rate is only a claim. This file holds it to what the neighbours heard.

// askedRate is that of the node's frames which name none of their own.
func (m *member) askedRate() radio.BitRate {
	if m.controlsRate() {
		return mac.Rates[0] // that of its broadcasts
	}
	return cmp.Or(setting.Rate.Of(m.radio.inForce), setting.Rate.Of(m.asked.Settings), mac.DefaultRate)
}

func (m *member) controlsRate() bool { return setting.AutoRate.Of(m.asked.Settings) }

// checkRates finds the senders whose probes came at another bit rate than they were meant to. The links
// of those are then kept under that rate, and it is no longer chosen for them.
func (r *Run) checkRates(p *probing) {
	heard := make([]int64, len(r.nodes))
	wrong := make([]protocol.FramesByRate, len(r.nodes))
	for _, counts := range p.counts {
		if counts == nil {
			continue
		}
		for _, h := range counts.Heard {
			sender := r.nodes[h.From]
			// Such a radio was meant to send all at its setting.
			sendsAtSetting := slices.Contains(p.Rates, 0) || sender.radio.can.NoFrameRate != ""
			heard[h.From] += int64(sum(h.Received))
			if h.Rate.Rate != 0 && !(sendsAtSetting && h.Rate.Rate == sender.askedRate()) {
				wrong[h.From].Add(h.Rate.Rate, h.Rate.Frames)
			}
		}
	}
	p.fixedRates = map[int]radio.BitRate{}
	for node, m := range r.nodes {
		// Of a call, only half of the frames are meant to go at the radio's setting.
		if most := wrong[node].Commonest(); most.Frames > 0 && 3*most.Frames >= heard[node] {
			m.radio.fixedRate = most.Rate
			m.warnOfRate(most.Rate, m.askedRate())
		}
		if m.radio.fixedRate != 0 {
			p.fixedRates[node] = m.radio.fixedRate
		}
	}
}

func (m *member) warnOfRate(heard, asked radio.BitRate) {
	if m.radio.warnedOfRate {
		return
	}
	m.radio.warnedOfRate = true
	why := cmp.Or(m.radio.can.NoRate, "its driver does not obey")
	if heard == asked {
		m.run.warn(rateIgnored.AtEach(m.Name, "its frames come at %v, also when another bit rate is asked for: %s", heard, why))
		return
	}
	m.run.warn(rateIgnored.AtEach(m.Name, "its frames come at %v, and not at the %v that was asked for: %s", heard, asked, why))
}

// summariseRates puts the bit rate at which each node's frames came beside the one that was asked for.
func (r *Run) summariseRates() {
	// The listener that heard the most stands for all, so that no frame counts twice.
	heard := make([]protocol.FramesByRate, len(r.nodes))
	for _, listener := range r.nodes {
		if listener.radio.rates == nil {
			continue
		}
		for from, counts := range listener.radio.rates.Heard {
			if from < 0 || from >= len(r.nodes) {
				continue
			}
			for _, counted := range counts {
				heard[from].Add(counted.Rate, max(0, counted.Frames-heard[from].At(counted.Rate)))
			}
		}
	}
	for i, m := range r.nodes {
		m.summariseRate(heard[i])
	}
}

func (m *member) summariseRate(heard protocol.FramesByRate) {
	node := m.run.Summary.Nodes[m.Name]
	if m.controlsRate() || m.radio.rates != nil && m.radio.rates.Varied {
		return // No one rate stands for its frames.
	}
	if m.radio.rates == nil || m.radio.countedAfresh {
		node.HeardRate = heard.Commonest().Rate
		m.summariseFixedRate()
		return
	}
	// A frame may have been asked for at any of several rates, so only those beyond what was sent at one show a fault.
	sent := m.radio.rates.Sent
	var unasked protocol.FramesByRate
	for _, counted := range heard {
		unasked.Add(counted.Rate, counted.Frames-sent.At(counted.Rate))
	}
	node.AskedRate = sent.Commonest().Rate
	if last := m.askedRate(); sent.At(last) > 0 {
		node.AskedRate = last
	}
	// A few may be a driver's own retries at a slower rate.
	const tolerated = 0.02
	wrong := unasked.Commonest()
	if float64(wrong.Frames) <= tolerated*float64(heard.Commonest().Frames) {
		if heard.At(node.AskedRate) > 0 {
			node.HeardRate = node.AskedRate
		}
		m.summariseFixedRate()
		return
	}
	node.HeardRate = wrong.Rate
	wasObeyed := func(f protocol.FramesAtRate) bool { return f.Rate == wrong.Rate }
	node.AskedRate = slices.DeleteFunc(slices.Clone(sent), wasObeyed).Commonest().Rate
	if setting.Rate.Of(node.Settings) != wrong.Rate {
		node.Settings = node.Settings.Without(setting.Rate.Key)
	}
	m.warnOfRate(node.HeardRate, cmp.Or(node.AskedRate, m.askedRate()))
}

// summariseFixedRate is for a radio that the probes have found out, and whose flows have not.
func (m *member) summariseFixedRate() {
	node := m.run.Summary.Nodes[m.Name]
	if fixed := m.radio.fixedRate; fixed != 0 && fixed != m.askedRate() && node.HeardRate != m.askedRate() {
		node.AskedRate = m.askedRate()
		node.HeardRate = fixed
		node.Settings = node.Settings.Without(setting.Rate.Key)
	}
}
