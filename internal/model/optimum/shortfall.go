package optimum

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/multipath"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
)

// Shortfalls says where the file's requirements cannot all be met, by the truth
// of its medium if it is to be emulated.
func Shortfalls(e *spec.Experiment, emulated bool) []string {
	var medium func(*spec.Experiment) schedule.Medium
	if emulated {
		medium = func(now *spec.Experiment) schedule.Medium { return emulator.NewTruth(now) }
	}
	problems := schedule.Shortfalls(e, medium)
	required := slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return f.Transport == multipath.Descriptor.Transport && f.Least() > 0 })
	if problems != nil || !required || !emulated && e.Medium.Model != "" {
		return problems
	}
	changes := e.Changes()
	for _, at := range changes[:min(len(changes), maxSearches)] {
		if problem := multipathShortfall(e.Snapshot(at)); problem != "" && at > 0 {
			return []string{fmt.Sprintf("the requirements cannot all be met from %v: %s", at, problem)}
		} else if problem != "" {
			return []string{"the requirements cannot all be met: " + problem}
		}
	}
	return nil
}

// multipathShortfall needs the solver, since such a flow has a choice of ways.
func multipathShortfall(e *spec.Experiment) string {
	e.Flows = slices.DeleteFunc(e.Flows, func(f spec.Flow) bool { return !f.Transport.Priced || f.Least() == 0 })
	if len(e.Flows) == 0 {
		return ""
	}
	p := newPricedProblem(e, true)
	if p == nil {
		return ""
	}
	for i, f := range e.Flows {
		if f.Transport == multipath.Descriptor.Transport && p.outcomes[i][0].Times == 0 {
			return fmt.Sprintf("flow %s has no way to all of its receivers", f.Name)
		}
	}
	solution, err := p.Solve(1e-4 * p.steepest * p.usual)
	if err != nil {
		return "" // A poor solution would show a shortfall where there may be none.
	}
	lacking := 0.0
	for _, n := range p.needs {
		lacking += n.rate - solution[n.variable]
	}
	if lacking < 1e-4*p.usual {
		return ""
	}
	var full []string
	for _, resource := range slices.Sorted(maps.Keys(p.shares)) {
		load := 0.0
		for _, term := range p.shares[resource] {
			load += term.Times * solution[term.Variable]
		}
		if side := resource - len(e.Nodes); side >= 0 && load > 0.9999*market.PricingOf(e.Sections).Target {
			ends := e.Wires[side/2].Between
			full = append(full, fmt.Sprintf("the wire from %s to %s", e.Nodes[ends[side%2]].Name, e.Nodes[ends[1-side%2]].Name))
		}
	}
	if full == nil {
		full = []string{"the air"}
	}
	return fmt.Sprintf("they are %.4g packets a second more than fits, with %s full", lacking, strings.Join(full, ", "))
}
