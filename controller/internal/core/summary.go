package core

import (
	"math"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
)

// summarise writes the node's part of the run's summary.
func (m *member) summarise() {
	node := m.run.Summary.Nodes[m.Name]
	if m.agent != m.Name {
		node.Host = m.agent
	}
	if m.presence != nil {
		node.Kernel = m.presence.Kernel
		node.Software = m.presence.Software
		node.World = m.presence.World
		node.Radio = m.radio.can.Name
		node.Driver = m.radio.can.Driver
		node.Setup = m.radio.can.Setup
		node.Unverified = m.radio.can.Unverified
	}
	node.Settings = m.radio.inForce
	node.MalformedSent = m.garbled
	node.MalformedReceived = m.ledger.malformed
	m.apps.summarise(m.run.Summary)
	if m.capture != nil {
		node.Capture = &m.capture.Capture
	}
	if m.ledger.last.Elapsed == 0 {
		return
	}
	for i := range m.run.Experiment.Flows {
		if at := m.run.Experiment.Flows[i].ReceiverAt(m.index); at >= 0 {
			m.summariseReceiver(i, at)
		}
	}
}

// summariseReceiver gives no rates unless the counts cover the measured time.
func (m *member) summariseReceiver(flowIndex, receiverIndex int) {
	const percent = 100
	e := m.run.Experiment
	flow := &e.Flows[flowIndex]
	a := &m.ledger.flows[flowIndex]
	receiver := m.run.Summary.Flows[flow.Name].Receivers[m.Name]
	receiver.Delivered = new(int64(a.total.delivered))
	receiver.Corrupt = new(a.corrupt)
	receiver.Completed = a.completed.Seconds()
	if a.completed > flow.Start && !flow.Paused {
		receiver.Transfer = math.Round(bitsPerByte * a.total.bytes / (a.completed - flow.Start).Seconds())
	}

	span := m.ledger.last.Elapsed - e.MeasureFrom
	if span <= 0 || !m.countedToTheEnd() {
		return
	}
	measured := a.measured()
	source := &m.run.nodes[flow.Source].ledger
	receiver.SetThroughput(measured.delivered, measured.bytes, span)
	if a.delayP95 > 0 && measured.delivered > 0 {
		receiver.DelayP95 = a.delayP95.Round(time.Microsecond).Seconds()
		receiver.DelayUncertainty = max(m.ledger.roundTrip, source.roundTrip).Round(time.Microsecond).Seconds()
		for _, delay := range m.ledger.delays[flow.Name] {
			receiver.DelayPercentiles = append(receiver.DelayPercentiles, delay.Round(time.Microsecond).Seconds())
		}
	}
	stay := flow.Receivers[receiverIndex]
	stayed := stay.Join <= e.MeasureFrom && stay.Leave == 0
	offered := source.flows[flowIndex].measured().baseOffered
	if flow.Layers != nil && offered > 0 && stayed {
		// Packets on their way at the two ends of the time can take it a hair past 1.
		receiver.BaseDelivery = new(min(1, results.Rounded(percent*measured.base/offered)/percent))
	}
}

// countedToTheEnd reports whether the node's counts reach the end of the run, or its last two rounds.
func (m *member) countedToTheEnd() bool {
	rs := m.run.rounds
	lastRounds := 2*rs.length + 2*rs.roundTrip + rs.leastGrace()
	return m.confirmed || m.ledger.last.Elapsed.Seconds() >= m.run.Summary.Elapsed-lastRounds.Seconds()
}
