package core

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// The frames that each radio sends at one setting. The mean of so many is within 0.3 dB under
// Rayleigh fading, since each power comes twice, and within 4% of a window's backoff.
const (
	framesAtAPower  = 200
	framesAtARate   = 30
	framesAtAWindow = 250
)

const (
	// powerLevels is the most that a radio's range is divided into. They are at least powerStep apart.
	powerLevels             = 11
	powerStep   radio.Power = 2
	// floodTime is how long each radio sends as fast as it can, and floodFrames more than any can send in that.
	floodTime   = 300 * time.Millisecond
	floodFrames = 2000
	// calibratingListeners is enough for every figure, and keeps the reports of a large testbed short.
	calibratingListeners = 24
)

var calibratedWindows = []int{15, 63, 255, 1023}

// A calibrator has the radios send bursts at one setting after another, while the others listen.
type calibrator struct {
	run      *Run
	radios   []int
	evidence []calibration.Evidence // by node
	levels   [][]radio.Power        // by node, the highest first; nil if the power cannot be set
	steps    []calibrationStep      // those still to come
	// step is what is being measured, in words, and silentSince that for each node whose agent has stopped answering.
	step        string
	silentSince map[int]string
}

// A calibrationStep is one burst from each radio that can have its setting.
type calibrationStep struct {
	name string
	// setting returns what a radio is asked for, or false if it sits the step out.
	setting func(node int) (calibration.Trial, bool)
	burst   burst
	keep    func(*calibration.Evidence, calibration.Trial)
}

// calibrate measures the radios if the file asks for that, and leaves their settings as they were.
func (r *Run) calibrate(then func()) {
	if !r.Experiment.Calibrate {
		then()
		return
	}
	c := &calibrator{run: r, radios: r.radiosOnAir(), step: "at the start", silentSince: map[int]string{}}
	giveBacks := map[int]func(){}
	for _, m := range r.nodes {
		c.levels = append(c.levels, m.calibratedPowers())
		c.evidence = append(c.evidence, calibration.Evidence{
			Name:         m.Name,
			MayBeDeaf:    r.mayBeDeaf(m.index),
			MayBeUnheard: r.mayBeUnheard(m.index),
			Slot:         cmp.Or(m.radio.can.Slot, mac.Slot),
			Backoff:      mac.MeanBackoff(mac.DefaultWindow, mac.Slot),
		})
		if m.onAir() {
			giveBacks[m.index] = m.borrowRadio()
		}
	}
	c.steps = slices.Concat(c.presenceSteps(), c.powerSteps(), c.rateSteps(), c.windowSteps(), c.floodSteps())
	c.next(func() {
		c.conclude()
		if lost := r.names(c.isLost); lost != nil {
			r.fail(fmt.Errorf("%s stopped answering during the calibration", nodeset.Brief(lost)))
			return
		}
		for _, node := range r.radiosOnAir() {
			giveBacks[node]()
		}
		c.whenAnswered(then)
	})
}

// calibratedPowers goes through the file's power_range, or else up to the medium's max_power as a survey does.
func (m *member) calibratedPowers() (levels []radio.Power) {
	can := m.radio.can
	wanted := cmp.Or(m.Radio.PowerRange, &radio.PowerRange{Max: m.run.Experiment.Medium.MaxPower})
	usable, some := wanted.Within(*cmp.Or(can.PowerRange, wanted))
	if !some || can.NoPower != "" {
		return nil
	}
	step := max(powerStep, radio.Power(math.Ceil(float64(usable.Max-usable.Min)/(powerLevels-1))))
	for power := usable.Max; power > usable.Min; power -= step {
		levels = append(levels, power)
	}
	return append(levels, usable.Min)
}

// usual is the setting from which each step departs: the highest power, the lowest bit rate and the default window.
func (c *calibrator) usual(node int) (calibration.Trial, bool) {
	trial := calibration.Trial{Rate: mac.Rates[0]}
	if levels := c.levels[node]; levels != nil {
		trial.Power = &levels[0]
	}
	if c.run.nodes[node].radio.can.NoWindow == "" {
		trial.Window = mac.DefaultWindow
	}
	return trial, true
}

// atSetting is a burst at the radios' own bit rate.
func atSetting(rate radio.BitRate, frames, bytes int) burst {
	return burst{
		rates:      []radio.BitRate{0},
		setRate:    rate,
		repeats:    frames,
		frameBytes: bytes,
		timed:      true,
		mostHeard:  calibratingListeners,
	}
}

func (c *calibrator) presenceSteps() []calibrationStep {
	return []calibrationStep{{
		name:    "who hears whom",
		setting: c.usual,
		burst:   patientCall(len(c.radios)),
		keep:    func(e *calibration.Evidence, t calibration.Trial) { e.Presence = t },
	}}
}

// powerSteps go down and then up again, so that a signal which drifts does not pass for one that follows.
func (c *calibrator) powerSteps() (steps []calibrationStep) {
	for level := range powerLevels {
		steps = append(steps, calibrationStep{
			name: "the powers",
			setting: func(node int) (calibration.Trial, bool) {
				if level >= len(c.levels[node]) {
					return calibration.Trial{}, false
				}
				trial, _ := c.usual(node)
				trial.Power = &c.levels[node][level]
				return trial, true
			},
			burst: atSetting(mac.Rates[0], framesAtAPower, calibration.ShortBytes),
			keep:  func(e *calibration.Evidence, t calibration.Trial) { e.Powers = append(e.Powers, t) },
		})
	}
	upAgain := slices.Clone(steps)
	slices.Reverse(upAgain)
	return append(steps, upAgain...)
}

func (c *calibrator) atRate(rate radio.BitRate) func(node int) (calibration.Trial, bool) {
	return func(node int) (calibration.Trial, bool) {
		trial, _ := c.usual(node)
		trial.Rate = rate
		return trial, true
	}
}

// rateSteps allow each the time of the lowest rate, at which a radio that ignores its setting may send.
func (c *calibrator) rateSteps() (steps []calibrationStep) {
	for _, rate := range mac.Rates {
		steps = append(steps, calibrationStep{
			name:    "the bit rates",
			setting: c.atRate(rate),
			burst:   atSetting(mac.Rates[0], framesAtARate, calibration.ShortBytes),
			keep:    func(e *calibration.Evidence, t calibration.Trial) { e.Rates = append(e.Rates, t) },
		})
	}
	return steps
}

func (c *calibrator) windowSteps() (steps []calibrationStep) {
	for _, window := range calibratedWindows {
		steps = append(steps, calibrationStep{
			name: "the windows",
			setting: func(node int) (calibration.Trial, bool) {
				trial, _ := c.usual(node)
				canSet := trial.Window != 0 && window <= c.run.nodes[node].radio.can.MaxWindow
				trial.Window = window
				return trial, canSet
			},
			burst: atSetting(mac.Rates[0], framesAtAWindow, calibration.ShortBytes),
			keep:  func(e *calibration.Evidence, t calibration.Trial) { e.Windows = append(e.Windows, t) },
		})
	}
	return steps
}

func (c *calibrator) floodSteps() []calibrationStep {
	fastest := slices.Max(mac.Rates)
	flood := atSetting(fastest, floodFrames, calibration.FloodBytes)
	flood.slot = floodTime
	return []calibrationStep{{
		name:    "the most frames",
		setting: c.atRate(fastest),
		burst:   flood,
		keep:    func(e *calibration.Evidence, t calibration.Trial) { e.Flood = t },
	}}
}

// next takes the steps that are left.
func (c *calibrator) next(then func()) {
	if len(c.steps) == 0 {
		then()
		return
	}
	step := c.steps[0]
	c.steps = c.steps[1:]
	asked := map[int]calibration.Trial{}
	var senders []int
	for _, node := range c.radios {
		if trial, takesPart := step.setting(node); takesPart && !c.isHeld(node) && c.run.nodes[node].onAir() {
			asked[node] = trial
			senders = append(senders, node)
			c.run.nodes[node].change(protocol.Change{Settings: settingsOf(trial)})
		}
	}
	if senders == nil {
		c.next(then)
		return
	}
	c.whenAnswered(func() {
		c.step = "in the test of " + step.name
		c.run.prober.orderAndWait(senders, step.burst, func(p *probing) {
			c.keep(step, p, asked)
			c.next(then)
		})
	})
}

// whenAnswered goes on without the nodes that do not answer. What crashes one card is no reason to lose the others' results.
func (c *calibrator) whenAnswered(then func()) {
	const patience = 5 * time.Second
	r := c.run
	giveUp := r.clock.NewTimer(func() {
		if r.phase != measuring {
			return
		}
		for _, m := range r.nodes {
			if m.busy() {
				m.commands.abandon()
				m.missed = goneAfter
				c.silentSince[m.index] = c.step
			}
		}
		r.progress()
	})
	giveUp.After(patience + crowding(len(r.nodes)))
	r.whenAnswered(func() {
		giveUp.Stop()
		then()
	})
}

func (c *calibrator) isLost(m *member) bool { return c.silentSince[m.index] != "" && !m.Optional }

// isHeld reports whether a radio's frames come so late that they would spoil the others' bursts.
func (c *calibrator) isHeld(node int) bool {
	e := &c.evidence[node]
	wait, _ := e.Presence.Wait()
	return calibration.IsHeld(wait, e.Backoff)
}

func settingsOf(trial calibration.Trial) setting.Values {
	values := setting.Rate.To(trial.Rate).And(setting.ContentionWindow.To(trial.Window))
	if trial.Power != nil {
		values = values.And(setting.Power.To(*trial.Power))
	}
	return values
}

func (c *calibrator) keep(step calibrationStep, p *probing, asked map[int]calibration.Trial) {
	trials := p.trials()
	for _, node := range p.Senders {
		trial := trials[node]
		if trial.Sent == 0 {
			continue // Its counts were lost.
		}
		trial.Power = asked[node].Power
		trial.Rate = asked[node].Rate
		trial.Window = asked[node].Window
		step.keep(&c.evidence[node], trial)
	}
}

func (c *calibrator) conclude() {
	r := c.run
	for _, node := range c.radios {
		c.evidence[node].Card = r.nodes[node].card()
	}
	results := calibration.Judge(c.evidence)
	for _, node := range c.radios {
		m := r.nodes[node]
		result := results[node]
		result.Measured = r.Summary.Started
		result.Run = r.Summary.Run
		r.Summary.Nodes[m.Name].Calibration = result
		if step, silent := c.silentSince[node]; silent {
			result.Notes = slices.Insert(result.Notes, 0, fmt.Sprintf("Its agent stopped answering %s, so the rest was not measured.", step))
		}
		if earlier := m.radio.calibration; earlier != nil {
			result = result.Keeping(earlier)
		}
		m.radio.calibration = result
		r.controller.calibrations[m.agent] = result
	}
}
