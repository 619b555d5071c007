package core

import (
	"fmt"
	"math"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/policy"
)

// maxPolicyMetrics keeps a policy that makes up names from filling the report, and InfluxDB's index.
const maxPolicyMetrics = 100

// A consultation is the state of the rounds' dealings with their policy.
type consultation struct {
	latest  *allocator.Observation // the last that it was shown
	asked   bool                   // it is deciding
	onReply func()                 // what waits for that, at the end of the run
	metrics map[metric.Name]bool   // those of its own that it has recorded
}

// adoptManager makes the allocator for ordinary traffic the run's policy, if the file asks for that.
func (r *Run) adoptManager() error {
	e := r.Experiment
	if r.Policy != nil || !e.Managed() {
		return nil
	}
	if err := e.BeyondBuiltInAllocator(); err != nil {
		return err
	}
	r.Policy = policy.Manager(e.Seed)
	return nil
}

// decide runs the policy aside, since a user's may take any time.
func (rs *rounds) decide() {
	r := rs.run
	o := r.observe(rs.openedAt)
	rs.latest = o
	rs.deciding = true
	rs.asked = true
	r.Aside(func() func() {
		decision, err := rs.policy.Decide(o)
		return func() { rs.decided(o, decision, err) }
	})
}

func (rs *rounds) decided(o *allocator.Observation, decision allocator.Decision, err error) {
	r := rs.run
	rs.deciding = false
	rs.asked = false
	if rs.onReply != nil {
		rs.onReply()
	}
	if r.phase != running {
		return
	}
	if err == nil {
		err = rs.carryOut(o, decision)
	}
	if err != nil {
		r.fail(fmt.Errorf("allocator: %w", err))
	}
	if r.phase == running {
		rs.awaitSettings()
	}
}

func (rs *rounds) carryOut(o *allocator.Observation, decision allocator.Decision) error {
	rs.shapeNext(decision.Probe, decision.Interval, decision.Notes)
	for _, chosen := range decision.Settings {
		if chosen.Node < 0 || chosen.Node >= len(o.Nodes) {
			return fmt.Errorf("a setting for node %d, of %d", chosen.Node, len(o.Nodes))
		}
		rs.run.nodes[chosen.Node].allocate(o, chosen)
	}
	return rs.recordMetrics(decision.Metrics, o.Elapsed)
}

// recordMetrics leaves out a value that is not a number, as one that is not known.
func (rs *rounds) recordMetrics(metrics []allocator.Metric, at time.Duration) error {
	r := rs.run
	var rows []results.Row
	for _, given := range metrics {
		name, err := metric.OfPolicy(given.Name)
		if err != nil {
			return err
		}
		if rs.metrics == nil {
			rs.metrics = map[metric.Name]bool{}
		}
		rs.metrics[name] = true
		if len(rs.metrics) > maxPolicyMetrics {
			return fmt.Errorf("metric %s: a policy may record %d metrics of its own", given.Name, maxPolicyMetrics)
		}
		row := results.Row{Time: at, Metric: name, Node: given.Node, Value: given.Value}
		if given.Node != "" {
			m := r.named(given.Node)
			if m == nil {
				return fmt.Errorf("metric %s: there is no node %.40q", given.Name, given.Node)
			}
			// A row at any other time would cut short the span of the node's next rates.
			row.Time = m.ledger.last.Elapsed
		}
		if !math.IsNaN(given.Value) && !math.IsInf(given.Value, 0) {
			rows = append(rows, row)
		}
	}
	if rows != nil {
		r.record(rows)
	}
	return nil
}

// dismissPolicy tells a policy that wants to know that the run has ended, once it has made its last decision.
func (rs *rounds) dismissPolicy(then func()) {
	r := rs.run
	finisher, wantsToKnow := r.Policy.(allocator.Finisher)
	if !wantsToKnow {
		then()
		return
	}
	if rs.asked {
		rs.onReply = func() { rs.dismissPolicy(then) }
		return
	}
	if rs.latest == nil {
		rs.latest = r.observe(r.elapsed())
	}
	last := *rs.latest
	last.Elapsed = r.Elapsed()
	last.Last = true
	r.Aside(func() func() {
		err := finisher.Finish(&last)
		return func() {
			if err != nil {
				r.failAfterEnd(fmt.Errorf("allocator: %w", err))
			}
			then()
		}
	})
}
