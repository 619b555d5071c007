package schedule

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/spec"
	"github.com/airloop/airloop/mac/mmu"
)

// checkedChanges bounds the work on a file with very many events.
const checkedChanges = 200

// Shortfalls says where the file's requirements cannot all be met. Without air,
// radio links are taken to lose nothing.
func Shortfalls(e *spec.Experiment, air func(*spec.Experiment) Air) (problems []string) {
	required := func(f spec.Flow) bool {
		return slices.ContainsFunc(f.Receivers, func(r spec.Receiver) bool { return r.Require > 0 })
	}
	if !slices.ContainsFunc(e.Flows, required) {
		return nil
	}
	if policy := e.Scheduler.Policy; policy == mmu.MMT || policy == spec.FIFO {
		problems = append(problems, fmt.Sprintf("the policy %s takes no notice of required rates", policy))
	}
	told, changes := map[string]bool{}, e.Changes()
	for _, at := range changes[:min(len(changes), checkedChanges)] {
		now, truth := e.Snapshot(at), Air(clearAir)
		if air != nil {
			truth = air(now)
		}
		for _, s := range shortfalls(now, truth) {
			if told[s.where] {
				continue
			}
			told[s.where] = true
			when := ""
			if at > 0 {
				when = fmt.Sprintf(" from %v", at)
			}
			problems = append(problems, fmt.Sprintf("the requirements cannot all be met%s: %s %s", when, s.where, s.what))
		}
	}
	return problems
}

type shortfall struct{ where, what string }

// shortfalls gives each link the least that the receivers behind it require.
func shortfalls(e *spec.Experiment, air Air) (found []shortfall) {
	loads, users := map[int]float64{}, map[int][]string{}
	for i := range e.Flows {
		f := &e.Flows[i]
		links := Links(e, f, air)
		needed, most := make([]float64, len(links)), 0.0
		for k, l := range slices.Backward(links) {
			if l.Receiver != nil {
				needed[k] = max(needed[k], l.Receiver.Require)
			}
			if needed[k] == 0 {
				continue
			} else if l.Delivery < lost {
				found = append(found, shortfall{"the link from " + l.describe(e), "delivers nothing"})
				continue
			}
			sent := needed[k] / l.Delivery
			if loads[l.Resource] += sent / l.Capacity; !slices.Contains(users[l.Resource], l.describe(e)) {
				users[l.Resource] = append(users[l.Resource], l.describe(e))
			}
			if l.Parent >= 0 {
				needed[l.Parent] = max(needed[l.Parent], sent)
			}
			most = max(most, sent)
		}
		if f.Rate > 0 && most > f.Rate*(1+1e-9) {
			found = append(found, shortfall{"flow " + f.Name, fmt.Sprintf("would have to offer %.4g packets a second, and offers %.4g", most, f.Rate)})
		}
	}
	for _, resource := range slices.Sorted(maps.Keys(loads)) {
		where := "the wire from " + users[resource][0]
		if resource < len(e.Nodes) {
			slices.Sort(users[resource])
			where = fmt.Sprintf("the radio of %s (%s)", e.Nodes[resource].Name, strings.Join(users[resource], ", "))
		}
		if loads[resource] > 1+1e-9 {
			found = append(found, shortfall{where, fmt.Sprintf("would be busy %.0f%% of the time", 100*loads[resource])})
		}
	}
	return found
}

// lost is a delivery too small to plan with.
const lost = 1e-4
