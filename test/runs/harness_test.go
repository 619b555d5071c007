package runs

import (
	"context"
	"math/rand/v2"
	"os"
	"path/filepath"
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

// inline makes a trial from the text of an experiment file.
func inline(t *testing.T, text string, overrides ...string) *trial {
	t.Helper()
	path := filepath.Join(t.TempDir(), "e.yaml")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return newTrial(t, path, overrides...)
}

// pick returns one of the choices at random.
func pick[T any](random *rand.Rand, choices ...T) T {
	return choices[random.IntN(len(choices))]
}

// randomDelay returns a duration below the limit.
func randomDelay(random *rand.Rand, limit time.Duration) time.Duration {
	return time.Duration(random.Int64N(int64(limit)))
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

// run makes the run, which must complete with no malformed frame or message.
func (tr *trial) run() *trial {
	tr.Helper()
	tr.endsAs(results.Completed)
	for name, node := range tr.Summary.Nodes {
		if node.MalformedSent+node.MalformedReceived > 0 {
			tr.Errorf("%s sent or got what was taken for malformed: %+v", name, node)
		}
	}
	return tr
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

// expectRestored checks that every radio is back at automatic power.
func (tr *trial) expectRestored() *trial {
	tr.Helper()
	for i, node := range tr.Experiment.Nodes {
		if settings, _ := tr.World.Radio(i).Read(); !settings.AutoPower {
			tr.Errorf("%s was left at %v", node.Name, settings.Power)
		}
	}
	return tr
}

// pass lets some time go by.
func (tr *trial) pass(length time.Duration) {
	over := false
	tr.Clock.After(length, func() { over = true })
	for !over {
		tr.Clock.Step()
	}
}
