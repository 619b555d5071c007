package optimum

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/convex"
	"github.com/airloop/airloop/internal/transport/multipath"
	"github.com/airloop/airloop/internal/transport/multirate"
	"github.com/airloop/airloop/internal/transport/multirate/schedule"
)

// shortfallTolerance is the share of a rate, or of a wire's time, that is put down to the solver.
const shortfallTolerance = 1e-4

// Shortfalls says where the file's requirements cannot all be met, by the truth
// of its medium if it is to be emulated.
func Shortfalls(e *spec.Experiment, emulated bool) []string {
	if outOfScope(e) != nil {
		return nil
	}
	var medium func(*spec.Experiment) schedule.Medium
	if emulated {
		medium = func(now *spec.Experiment) schedule.Medium {
			routeByTruth(now)
			return emulator.NewTruth(now)
		}
	}
	if onFixedRoutes := schedule.Shortfalls(e, medium); onFixedRoutes != nil {
		return onFixedRoutes
	}

	// A multipath flow has a choice of routes, and radios that take turns have a choice of sets. Those
	// need the solver, and that needs every link.
	requires := func(f spec.Flow) bool {
		return f.Least() > 0 && (uses(&f, &multipath.Descriptor) || f.Access == spec.Asks)
	}
	linksAreKnown := emulated || e.Medium.Model == ""
	if !slices.ContainsFunc(e.Flows, requires) || !linksAreKnown {
		return nil
	}
	changes := e.Changes()
	for _, at := range changes[:min(len(changes), maxSlowStretches)] {
		now := e.Snapshot(at)
		routeByTruth(now)
		shortfall := cmp.Or(multirateShortfall(*now), pricedShortfall(now))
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

// multirateShortfall is empty if it finds none.
func multirateShortfall(now spec.Experiment) string {
	const tolerance = 0.01
	isFree := func(f spec.Flow) bool { return !uses(&f, &multirate.Descriptor) || f.Least() == 0 }
	now.Flows = slices.DeleteFunc(slices.Clone(now.Flows), isFree)
	if len(now.Flows) == 0 || now.Medium.Model != spec.WiFi {
		return ""
	}
	rates, err := multirateRates(&now)
	if err != nil {
		return ""
	}
	lacking := 0.0
	for i, f := range now.Flows {
		for r, receiver := range f.Receivers {
			if rates[i][r] < (1-tolerance)*receiver.Require {
				lacking += receiver.Require - rates[i][r]
			}
		}
	}
	if lacking == 0 {
		return ""
	}
	return fmt.Sprintf("they are %.4g packets a second more than fits, with the air full", lacking)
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
		if uses(&f, &multipath.Descriptor) && slices.Contains(p.deliveries[i], convex.Term{}) {
			return fmt.Sprintf("flow %s has no way to all of its receivers", f.Name)
		}
	}
	solution, err := p.solve(p.pricing.Target, shortfallTolerance*p.steepest*p.typicalRate)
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
