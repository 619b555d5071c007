package transport

import (
	"slices"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/policy/air"
	"github.com/airloop/airloop/internal/policy/links"
	"github.com/airloop/airloop/radio"
)

// A Controller is a family's half at the controller, for one run. It is made before the nodes
// join, and is called only on the controller's goroutine. Embed [Idle] for what it does not need.
type Controller interface {
	// Reported takes a report that is newer than all before it from its node.
	Reported(Report)
	// Marked takes the first report at or after measure_from, before Reported does, if that does.
	// The given part of its change came before that time.
	Marked(report Report, part float64)
	// Stop cancels its timers and subscriptions, when the run ends. Final reports may still come.
	Stop()
	// Summarise adds to the run's summary, and warns of what went wrong.
	Summarise()
	// WhyUnreached gives a hint for the receivers of a flow that got nothing, or is empty.
	WhyUnreached(flow int, receivers []int) string
}

// Idle is a [Controller] that does nothing.
type Idle struct{}

// Reported implements [Controller].
func (Idle) Reported(Report) {}

// Marked implements [Controller].
func (Idle) Marked(Report, float64) {}

// Stop implements [Controller].
func (Idle) Stop() {}

// Summarise implements [Controller].
func (Idle) Summarise() {}

// WhyUnreached implements [Controller].
func (Idle) WhyUnreached(int, []int) string { return "" }

// An AirPlanner is a [Controller] that chooses its flows' senders by measured links, and makes their
// claims on the air itself. Other transports' nodes bid for theirs. A run has one at most.
type AirPlanner interface {
	// Prepare has the links surveyed and plans before time 0, and then calls done.
	Prepare(done func())
	// TakesTurns reports whether it plans again after each round. It then does the built-in allocator's
	// work too. The methods below are called only if it does.
	TakesTurns() bool
	// Probes is given the share of the air that probes usually take. It returns the share that
	// they should have now, and the nodes to favour.
	Probes(usual float64) (share float64, wanted []int)
	// RoundClosed has it plan again. The scheduler waits for done.
	RoundClosed(round ClosedRound, done func())
	// Claims are for the next timetable, and Granted is what came of them.
	Claims() []air.Claim
	Granted(air.Timetable)
}

// A ClosedRound is one whose counts are in each node's [NodeState].
type ClosedRound struct {
	Length time.Duration
	// Usable says that no radio changed in it, and that no node sent filler.
	Usable bool
	// LinksChanged says that probes have brought news.
	LinksChanged bool
}

// A SelfRouter is a [Controller] whose nodes choose their own next hops.
type SelfRouter interface {
	// AirMeasured is given each radio hop's expected transmission time, by sender and listener, if its flows are
	// routed by measurement. That is in seconds, and infinite for a hop that is of no use.
	AirMeasured(costs [][]float64)
}

// A Run is what a family's [Controller] is given to work with.
type Run struct {
	Conductor
	Experiment *spec.Experiment
	// Plan is what the nodes will be told. It may be amended only while the controller is being made.
	Plan    *Plan
	Summary *results.Summary
	Clock   *loop.Clock
	// OwnPolicy says that the user's policy sets the radios, in place of the built-in allocator.
	OwnPolicy bool
	// Own lists the family's flows, by their index.
	Own []int
}

// OwnFlows returns the family's flows as the file has them.
func (r *Run) OwnFlows() []*spec.Flow {
	return each(r.Own, func(index int) *spec.Flow { return &r.Experiment.Flows[index] })
}

// Names lists those of the nodes that pass a test.
func (r *Run) Names(chosen func(node int) bool) []string {
	var names []string
	for i, node := range r.Experiment.Nodes {
		if chosen(i) {
			names = append(names, node.Name)
		}
	}
	return names
}

// Lacking names the nodes that take part, and whose agents do not have an ability.
func (r *Run) Lacking(ability protocol.Ability) []string {
	return r.Names(func(node int) bool {
		state := r.Node(node)
		return !state.Absent && !slices.Contains(state.Abilities, ability)
	})
}

// A Conductor is the controller, as a transport sees it. Nodes and flows go by their index.
type Conductor interface {
	Progress
	Messenger
	Radios
	// Record adds rows to metrics.csv.
	Record([]results.Row)
	// Warn adds to the summary's warnings.
	Warn(warning.Warning)
	// Aside runs slow work without holding up the clock, and then its result on the clock's goroutine.
	Aside(work func() (then func()))
}

// Progress is how a run stands.
type Progress interface {
	// Running is false before time 0, and after the end.
	Running() bool
	// Elapsed is 0 before the run has begun.
	Elapsed() time.Duration
	// NextRoundEnds is the latest time in the run at which a round that opened now would.
	NextRoundEnds() time.Duration
	Node(node int) NodeState
	// Offers reports whether events have left a flow's source running.
	Offers(flow int) bool
	// Complete reports whether all of a flow has reached all of its receivers.
	Complete(flow int) bool
}

// A Messenger speaks on a family's own topics.
type Messenger interface {
	// ID is the run's name in topics and messages.
	ID() string
	// Tell publishes to one node, and TellAll to all of the run's.
	Tell(topic protocol.Topic, node int, m protocol.Message)
	TellAll(protocol.Topic, protocol.Message)
	// Listen calls hear for each message from one of the run's nodes. Decode counts one that is malformed.
	Listen(topic protocol.Topic, hear func(node int, decode func(protocol.Message) bool)) (cancel func())
}

// Radios are a run's, for an [AirPlanner].
type Radios interface {
	// SetRadios gives each node that is present as much of a setting as its ranges and pins allow.
	SetRadios(choose func(node int, state allocator.Node) allocator.Setting)
	// WhenAnswered goes on once every node has its settings. It is for before time 0.
	WhenAnswered(then func())
	// MeasureLinks starts the run's link measurement, with probes of some length.
	MeasureLinks(frameBytes int) LinkService
}

// A LinkService measures a run's radio links before time 0, and keeps them current.
type LinkService interface {
	Table() *links.Table
	// InUse reports whether the controller is at work on the table aside, so that nobody else may read it.
	InUse() bool
	// CheckPower has the next survey show whether the radios' power follows their settings.
	CheckPower(then func())
	// Survey has every node go through every bit rate while the others listen.
	Survey(then func())
	// Changed says that traffic has shown a change in the links from a sender.
	Changed(sender int, listeners []int)
}

// A NodeState is what the controller knows of one node.
type NodeState struct {
	// Absent says that it is optional and takes no part, and OnAir that it can send and hear.
	Absent    bool
	Online    bool
	OnAir     bool
	Abilities []protocol.Ability

	Power   radio.Power // 0 if the radio reports none
	Rate    radio.BitRate
	Backoff time.Duration
	// FreeRate says that the allocator may choose another bit rate.
	FreeRate bool
	// RoundCounts is what it counted in the present round, or nil.
	RoundCounts *protocol.RoundCounts
}

// A Report is one from a node, as a family's [Controller] gets it.
type Report struct {
	*protocol.Report
	Node int
	// Since is the time of the node's report before, and Change what it has counted since then.
	Since  time.Duration
	Change protocol.Counts
	// Afresh says that the totals have started from zero since then.
	Afresh bool
	// Sliver says that it covers too short a time for rates. Only a node's last report, or its first, may.
	Sliver bool
	// Add makes a row at the node. The peer is an agent's name, and it and the flow may be empty.
	Add func(m metric.Metric, flow, peer string, value float64)
	// Malformed counts a report whose own fields could not be read.
	Malformed func(error)
}

// HasRows reports whether a flow ran in the time that the report covers, and that is long enough for rates.
func (r Report) HasRows(f *spec.Flow) bool {
	return !r.Sliver && f.Start < r.Elapsed && r.Since < f.Stop
}

// Concerns reports whether the node has a part in a flow: by the file, or because it keeps a queue for it.
func (r Report) Concerns(f *spec.Flow) bool { return f.Involves(r.Node) || r.Total[f.Name].To != nil }

// OwnTotals reads the fields that a transport has added to a report's totals, by flow.
func OwnTotals[T any](r Report) map[string]T {
	totals, err := protocol.OwnTotals[T](r.Report)
	if err != nil {
		r.Malformed(err)
		return nil
	}
	return totals
}
