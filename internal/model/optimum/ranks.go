package optimum

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/rank"
	"github.com/airloop/airloop/internal/transport/coded"
)

// WriteRanks writes, as CSV, each receiver's rank over the first seconds of a file,
// by the rank equations.
func WriteRanks(to io.Writer, whole *spec.Experiment, plan *Plan, over time.Duration) error {
	const steps = 50
	e := whole.Snapshot(whole.MeasureFrom)
	p := New(e)
	if p == nil || !allUse(e, &coded.Descriptor) {
		return errors.New("only coded flows have ranks")
	}
	text := []byte("time_s,flow,node,rank\n")
	for i, f := range e.Flows {
		network := p.Network(Settings(p, p.Start), i)
		equations, err := rank.NewEquations(network, f.Source, plan.Flows[f.Name].Packets)
		if err != nil {
			return err
		}
		for step := 1; step <= steps; step++ {
			equations.Advance(over.Seconds() / steps)
			at := over.Seconds() * float64(step) / steps
			for _, r := range f.Receivers {
				text = fmt.Appendf(text, "%.6g,%s,%s,%.2f\n", at, f.Name, e.Nodes[r.Node].Name, equations.Rank(r.Node))
			}
		}
	}
	_, err := to.Write(text)
	return err
}
