package core

import (
	"maps"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

// Calibrations returns the latest of each node that has one, by its agent's name. They are never changed.
func (c *Controller) Calibrations() map[string]*calibration.Radio { return maps.Clone(c.calibrations) }

// ResumeCalibrations takes those from before a restart.
func (c *Controller) ResumeCalibrations(kept map[string]*calibration.Radio) {
	maps.Copy(c.calibrations, kept)
}

// card describes the node's radio as it is now.
func (m *member) card() calibration.Card {
	card := cardOf(m.presence, m.radio.can)
	card.Channel = setting.Channel.Of(m.radio.inForce)
	card.Country = setting.Country.Of(m.radio.inForce)
	if m.agent != m.Name {
		card.Host = m.agent
	}
	return card
}

func cardOf(presence *protocol.Presence, can radio.Capabilities) calibration.Card {
	return calibration.Card{
		Name:       can.Name,
		Address:    can.Address,
		Driver:     can.Driver,
		Unverified: can.Unverified,
		Setup:      can.Setup,
		Kernel:     presence.Kernel,
		Software:   presence.Software,
		World:      presence.World,
		NoPower:    can.NoPower,
		NoRate:     can.NoRate,
		NoWindow:   can.NoWindow,
	}
}

// keptCalibration is nil unless the node's last was of the same card, driver, setup, kernel and band.
func (r *Run) keptCalibration(m *member) *calibration.Radio {
	kept := r.controller.calibrations[m.agent]
	if kept == nil || m.Wired || !kept.SameAs(m.card()) {
		return nil
	}
	return kept
}

// useCalibrations warns of the faults that they found, and of what the allocator therefore cannot do.
func (r *Run) useCalibrations() {
	// An allocator of release 1 would not see them, and so would differ from the other nodes'.
	r.usesResponses = !r.rounds.replicated || r.allProbe()
	for _, m := range r.nodes {
		if m.absent {
			continue
		}
		if found := m.radio.calibration; found != nil && r.Experiment.HasTraffic() {
			m.useCalibration(found)
		}
		m.warnIfNotAllocated()
	}
}

func (m *member) useCalibration(found *calibration.Radio) {
	m.run.Summary.Nodes[m.Name].Calibrated = found.Measured
	m.radio.fixedRate = found.FixedRate
	if found.Faults != nil {
		m.run.warn(calibratedFault.At(m.Name, "by its calibration of %s: %s; see airloop nodes",
			found.Measured.Format(time.DateOnly), found.Verdict()))
	}
}
