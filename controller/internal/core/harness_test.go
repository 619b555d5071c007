package core_test

import (
	"context"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/testbed"
)

// A trial is a whole virtual run, which a test may tamper with before it starts.
type trial struct {
	*testing.T
	*testbed.Virtual
	job.Job
	rows []results.Row
}

func newTrial(t *testing.T, file string, overrides ...string) *trial {
	t.Helper()
	e, err := runner.Load(file, overrides...)
	if err != nil {
		t.Fatal(err)
	}
	tr := &trial{T: t, Virtual: testbed.NewVirtual(e, "")}
	tr.Job = job.Job{
		Experiment: e,
		Summary:    runner.NewSummary(e, results.Virtual, time.Time{}),
		Record: func(rows []results.Row) error {
			tr.rows = append(tr.rows, rows...)
			return nil
		},
	}
	policy, stop, err := runner.StartPolicy(e, "")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(stop)
	tr.Policy = policy
	return tr
}

// endsAs makes the run, and stops the test unless it ends with the status.
func (tr *trial) endsAs(status results.Status) *trial {
	tr.Helper()
	tr.Virtual.Run(context.Background(), tr.Job)
	if tr.Summary.Status != status {
		tr.Fatalf("the run is %s: %s", tr.Summary.Status, tr.Summary.Error)
	}
	return tr
}

func (tr *trial) run() *trial {
	tr.Helper()
	return tr.endsAs(results.Completed)
}

func (tr *trial) receiver(flow, node string) *results.Receiver {
	return tr.Summary.Flows[flow].Receivers[node]
}

// expect holds receivers to a range of packets a second, with none corrupt.
func (tr *trial) expect(low, high float64, flow string, nodes ...string) *trial {
	tr.Helper()
	for _, node := range nodes {
		r := tr.receiver(flow, node)
		if r.Packets == nil {
			tr.Errorf("%s at %s is unknown", flow, node)
			continue
		}
		if *r.Packets < low || *r.Packets > high || *r.Corrupt > 0 {
			tr.Errorf("%s at %s: %.1f packets a second and %d corrupt, want %g to %g",
				flow, node, *r.Packets, *r.Corrupt, low, high)
		}
	}
	return tr
}

// values returns all that a node recorded of a metric, in order.
func (tr *trial) values(metric metric.Name, node string) (values []float64) {
	for _, row := range tr.rows {
		if row.Metric == metric && row.Node == node {
			values = append(values, row.Value)
		}
	}
	return values
}

// restored checks that every radio is back at automatic power.
func (tr *trial) restored() *trial {
	tr.Helper()
	for i, node := range tr.Experiment.Nodes {
		if settings, _ := tr.World.Radio(i).Read(); !settings.AutoPower {
			tr.Errorf("%s was left at %v", node.Name, settings.Power)
		}
	}
	return tr
}
