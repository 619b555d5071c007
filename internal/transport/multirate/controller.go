package multirate

import (
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
)

// oftenLate is the share of a run's slots, as one in so many, from which a late schedule is worth a warning.
const oftenLate = 20

var (
	lateSchedule = warning.Kind{Name: "late-schedule", Weight: warning.Caution}
	radiosAlone  = warning.Kind{Name: "radios-alone", Weight: warning.Caution}
)

// Counts are what a node adds to a flow's in its reports.
type Counts struct {
	MaxBacklog float64 `json:"max_backlog,omitempty"`
	// Unscheduled are the slots for which the controller was late.
	Unscheduled int64 `json:"unscheduled,omitempty"`
}

// Since implements [protocol.OwnCounts].
func (c Counts) Since(earlier protocol.OwnCounts) protocol.OwnCounts {
	before, _ := earlier.(Counts)
	return Counts{Unscheduled: c.Unscheduled - before.Unscheduled}
}

// A controller is the transport's half there. With placement: controller it decides the slots.
type controller struct {
	transport.Idle
	run           *transport.Run
	scheduling    *schedule.Scheduling
	decider       *schedule.Decider
	stopListening func()

	last        []map[string]Counts // each node's latest totals, by flow
	unscheduled []map[string]int64  // likewise, but over all the lives of its agent
	maxBacklog  map[string]float64  // by flow
}

func newController(run *transport.Run) transport.Controller {
	e := run.Experiment
	c := &controller{
		run:           run,
		scheduling:    schedule.Plan(e),
		stopListening: func() {},
		last:          make([]map[string]Counts, len(e.Nodes)),
		maxBacklog:    map[string]float64{},
	}
	for range e.Nodes {
		c.unscheduled = append(c.unscheduled, map[string]int64{})
	}
	run.Plan.Sections = append(run.Plan.Sections, c.scheduling)
	for _, index := range run.Own {
		run.Plan.Flows[index].Rate = schedule.Offered(e, &e.Flows[index])
	}
	if c.scheduling.Central {
		c.decider = schedule.NewDecider(e.Flows, c.scheduling)
		c.stopListening = run.Listen(schedule.BacklogTopic, c.answer)
	}
	if !c.scheduling.Central && !c.scheduling.FIFO && e.Medium.Contended() && e.SeveralMaySend() {
		run.Warn(radiosAlone.Of("with scheduler.placement: nodes, each radio orders only its own queues, and 802.11 " +
			"divides the air among radios: hidden senders collide, and utilities and required rates " +
			"do not hold between senders; with placement: controller, they take turns"))
	}
	return c
}

// answer decides for each backlog at once, from the latest of the others. Nodes
// keep their own slots, so waiting for all would only make each staler.
func (c *controller) answer(node int, decode func(protocol.Message) bool) {
	backlog := new(schedule.Backlog)
	if !decode(backlog) {
		return
	}
	c.decider.Hear(node, backlog)
	if backlog.Queues == nil {
		return
	}
	order := c.decider.Decide(backlog)
	c.run.Tell(schedule.Topic, node, &schedule.Schedule{Run: c.run.ID(), Slot: backlog.Slot, Order: order})
}

// Stop implements [transport.Controller].
func (c *controller) Stop() { c.stopListening() }

// Reported implements [transport.Controller].
func (c *controller) Reported(report transport.Report) {
	totals := transport.OwnTotals[Counts](report)
	for _, flow := range c.run.OwnFlows() {
		total := totals[flow.Name]
		late := total.Unscheduled
		if !report.Afresh {
			late -= c.last[report.Node][flow.Name].Unscheduled
		}
		c.unscheduled[report.Node][flow.Name] += late
		c.maxBacklog[flow.Name] = max(c.maxBacklog[flow.Name], total.MaxBacklog)
		if late > 0 && report.HasRows(flow) {
			report.Add(Unscheduled, flow.Name, "", float64(late))
		}
	}
	c.last[report.Node] = totals
}

// Summarise implements [transport.Controller].
func (c *controller) Summarise() {
	run := c.run
	for _, flow := range run.OwnFlows() {
		if most := c.maxBacklog[flow.Name]; most > 0 {
			run.Summary.Flows[flow.Name].MaxBacklog = new(results.Rounded(most))
		}
		alone := run.Names(func(node int) bool {
			unscheduled := time.Duration(c.unscheduled[node][flow.Name]) * c.scheduling.Slot
			return oftenLate*unscheduled > run.Experiment.Duration
		})
		if alone != nil && run.Summary.Status == results.Completed {
			run.Warn(lateSchedule.Of("the controller's schedule often came late to %s, which then decided alone: see %s",
				nodeset.Brief(alone), Unscheduled.Name))
		}
	}
}
