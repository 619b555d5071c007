package optimum

import (
	"fmt"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/multipath"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
)

// shortfallTolerance is the share of a rate, or of a wire's time, that is put down to the solver.
const shortfallTolerance = 1e-4

// Shortfalls says where the file's requirements cannot all be met, by the truth
// of its medium if it is to be emulated.
func Shortfalls(e *spec.Experiment, emulated bool) []string {
	var medium func(*spec.Experiment) schedule.Medium
	if emulated {
		medium = func(now *spec.Experiment) schedule.Medium { return emulator.NewTruth(now) }
	}
	if onFixedRoutes := schedule.Shortfalls(e, medium); onFixedRoutes != nil {
		return onFixedRoutes
	}

	// A multipath flow has a choice of routes, so it needs the solver, and that needs every link.
	requires := func(f spec.Flow) bool { return uses(&f, &multipath.Descriptor) && f.Least() > 0 }
	linksAreKnown := emulated || e.Medium.Model == ""
	if !slices.ContainsFunc(e.Flows, requires) || !linksAreKnown {
		return nil
	}
	changes := e.Changes()
	for _, at := range changes[:min(len(changes), maxSlowStretches)] {
		shortfall := pricedShortfall(e.Snapshot(at))
		if shortfall == "" {
			continue
		}
		if at == 0 {
			return []string{"the requirements cannot all be met: " + shortfall}
		}
		return []string{fmt.Sprintf("the requirements cannot all be met from %v: %s", at, shortfall)}
	}
	return nil
}

// pricedShortfall is empty if it finds none. It changes the snapshot that it is given.
func pricedShortfall(now *spec.Experiment) string {
	now.Flows = slices.DeleteFunc(now.Flows, func(f spec.Flow) bool { return !f.Transport.Priced || f.Least() == 0 })
	if len(now.Flows) == 0 {
		return ""
	}
	p := newPricedProgram(now, requirementsOnly)
	if p == nil {
		return ""
	}
	for i, f := range now.Flows {
		if uses(&f, &multipath.Descriptor) && p.deliveries[i][0].Times == 0 {
			return fmt.Sprintf("flow %s has no way to all of its receivers", f.Name)
		}
	}
	solution, err := p.Solve(shortfallTolerance * p.steepest * p.typicalRate)
	if err != nil {
		return "" // A poor solution would show a shortfall where there may be none.
	}
	lacking := 0.0
	for _, required := range p.requirements {
		lacking += required.rate - solution[required.met]
	}
	if lacking < shortfallTolerance*p.typicalRate {
		return ""
	}
	return fmt.Sprintf("they are %.4g packets a second more than fits, with %s full", lacking, p.bottlenecks(solution))
}

// bottlenecks names the wires that a solution fills, or else the air.
func (p *pricedProgram) bottlenecks(solution []float64) string {
	nodes := p.experiment.Nodes
	var full []string
	for _, resource := range p.usedResources() {
		load := 0.0
		for _, term := range p.loads[resource] {
			load += term.Times * solution[term.Variable]
		}
		if !p.isRadio(resource) && load > (1-shortfallTolerance)*p.pricing.Target {
			from, to := p.wireEnds(resource)
			full = append(full, fmt.Sprintf("the wire from %s to %s", nodes[from].Name, nodes[to].Name))
		}
	}
	if full == nil {
		return "the air"
	}
	return strings.Join(full, ", ")
}
