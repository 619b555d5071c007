package core

import (
	"cmp"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/internal/policy/routing"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// tuning is the part of an [airPort] that claims, sets, reads and restores the radio. A real one may take
// seconds over any of that, so it is all done through the agent's OnHardware, while frames go on.
type tuning struct {
	device       radio.Device // nil until it has been claimed
	rateReporter radio.RateReporter
	member       radio.Member // nil unless the radio has a network, and tells of it
	// relayed says that frames may come by way of an access point, whose signal and bit rate they then have.
	relayed bool
	// tuner is used only within OnHardware. All else goes by the state that it last found.
	tuner   *setting.Tuner
	state   radioState
	survey  radio.Survey
	reading bool

	// rate is the bit rate in force, or the one that was asked for if the radio reads back none.
	rate radio.BitRate
	// rateVaries says that unicast frames go by rate control or an MCS, and only broadcasts at rate.
	rateVaries bool
	aggregates bool
	sender     routing.Sender
}

// A radioState is what a radio was like when it was last set or read.
type radioState struct {
	can        radio.Capabilities
	inForce    setting.Values
	pacing     time.Duration
	membership *radio.Membership
	unreadable error
	// readAt is 0 before the run has started.
	readAt time.Duration
}

// currentState must be called within OnHardware. It is given the error of reading the radio back, if any.
func (t *tuning) currentState(unreadable error) radioState {
	state := radioState{
		can:        t.device.Capabilities(),
		inForce:    t.tuner.InForce(),
		pacing:     t.tuner.Pacing(),
		unreadable: unreadable,
	}
	if t.member != nil {
		state.membership = new(t.member.Membership())
	}
	return state
}

// followRate notes how frames will go after some settings have been made.
func (t *tuning) followRate(asked setting.Values) {
	inForce := t.state.inForce.Radio()
	t.rate = cmp.Or(inForce.Rate, setting.Rate.Of(asked), t.rate)
	t.rateVaries = inForce.AutoRate || inForce.MCS != nil
	if t.rateVaries {
		t.rate = mac.Rates[0]
	}
	t.aggregates = phy.Aggregates(inForce)
}

// inUse is false while the radio is being claimed or restored, when it may already or still hear frames.
func (p *airPort) inUse() bool { return p.device != nil && !p.run.closed }

func (p *airPort) claim(join *protocol.Join, done func(error)) {
	config := p.run.agent.config
	request := radio.Request{
		Name:    join.Interface,
		Country: setting.Country.Of(join.Set.Settings),
		Channel: setting.Channel.Of(join.Set.Settings),
		Network: join.Network,
		Wanted:  join.Set.Settings.Radio(),
	}
	config.OnHardware(func() func() {
		device, err := config.Hardware.Claim(request, p)
		if err != nil {
			return func() { done(err) }
		}
		can := device.Capabilities()
		return func() {
			p.device = device
			p.rateReporter, _ = device.(radio.RateReporter)
			if join.Network.Mode != "" {
				p.member, _ = device.(radio.Member)
			}
			p.relayed = join.Network.Mode.HasAccessPoint()
			p.tuner = setting.NewTuner(device)
			p.state.can = can
			p.rate = mac.DefaultRate
			done(nil)
		}
	})
}

// tune applies settings, and puts in an answer what came of each and what is now in force.
func (p *airPort) tune(settings setting.Values, answer *protocol.Answer, done func()) {
	p.run.agent.config.OnHardware(func() func() {
		outcomes := p.tuner.Apply(settings)
		state := p.currentState(nil)
		return func() {
			p.setState(state)
			p.followRate(settings)
			p.sender = routing.SenderWith(state.inForce)
			for _, outcome := range outcomes {
				answer.Results = append(answer.Results, protocol.Result(outcome))
			}
			answer.Radio = state.inForce
			answer.Membership = state.membership
			answer.Capabilities = &state.can
			done()
		}
	})
}

func (p *airPort) setState(state radioState) {
	p.state = state
	if p.run.started {
		p.state.readAt = p.node.Elapsed()
	}
}

// readBack puts the radio's state in a report, and returns what is wrong with the radio. The report
// does not wait for hardware that blocks, and so has what was read for the one before.
func (p *airPort) readBack(report *protocol.Report) (fault error) {
	if !p.reading {
		p.reading = true
		p.run.agent.config.OnHardware(p.read)
	}
	report.Radio = p.state.inForce
	if p.state.membership != nil {
		report.Membership = p.state.membership
		report.MembershipAt = p.state.readAt
	}
	report.Survey = p.survey
	report.Air = p.totals()
	return cmp.Or(p.state.unreadable, p.fault)
}

func (p *airPort) read() (then func()) {
	state := p.currentState(p.tuner.ReadBack())
	survey := p.device.Survey()
	return func() {
		p.reading = false
		p.setState(state)
		p.survey = survey
	}
}

func (p *airPort) restore(done func(error)) {
	p.run.agent.config.OnHardware(func() func() {
		err := p.device.Restore()
		return func() { done(err) }
	})
}
