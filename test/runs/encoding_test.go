package runs

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/experiments/builtin"
	"github.com/airloop/airloop/internal/experiment/runner"
)

// A virtual run passes reports on as values, and real nodes send them as JSON.
func TestARunIsTheSameWithItsReportsEncoded(t *testing.T) {
	for _, name := range builtin.Names() {
		e, err := runner.Load(name)
		if err != nil {
			t.Fatal(err)
		}
		const manyNodes = 10
		if e.Apps != nil || len(e.Nodes) > manyNodes {
			continue // Apps run only in real time, and large networks take long.
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			direct := newTrial(t, name)
			encoded := newTrial(t, name)
			encoded.Bus.Tamper = func(_ string, payload []byte) []byte { return payload }
			for _, tr := range []*trial{direct, encoded} {
				tr.Experiment.Duration = min(e.Duration, e.Flows[0].Start+3*time.Second)
				tr.Experiment.MeasureFrom = time.Second
				tr.run()
				tr.Summary.Run = "" // It has a random part.
			}
			if len(direct.rows) == 0 || !slices.Equal(direct.rows, encoded.rows) {
				t.Errorf("the rows differ: there are %d, and %d with JSON", len(direct.rows), len(encoded.rows))
			}
			if want := encoded.Summary.JSON(); !bytes.Equal(direct.Summary.JSON(), want) {
				t.Errorf("the summary is\n%s\nand with JSON\n%s", direct.Summary.JSON(), want)
			}
		})
	}
}
