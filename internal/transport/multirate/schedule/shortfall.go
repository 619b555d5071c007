package schedule

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/mac/mmu"
	"github.com/airloop/airloop/radio"
)

// checkedChanges bounds the work on a file with very many events.
const checkedChanges = 200

// Shortfalls says where the file's requirements cannot all be met. Without a
// medium, radio links are taken to lose nothing, and radios to have a channel each.
func Shortfalls(e *spec.Experiment, medium func(*spec.Experiment) Medium) (problems []string) {
	required := func(f spec.Flow) bool {
		return slices.ContainsFunc(f.Receivers, func(r spec.Receiver) bool { return r.Require > 0 })
	}
	if !slices.ContainsFunc(e.Flows, required) {
		return nil
	}
	if policy := SchedulerOf(e).Policy; policy == mmu.MMT || policy == FIFO {
		problems = append(problems, fmt.Sprintf("the policy %s takes no notice of required rates", policy))
	}
	told, changes := map[string]bool{}, e.Changes()
	for _, at := range changes[:min(len(changes), checkedChanges)] {
		now, truth := e.Snapshot(at), Medium(ideal{})
		if medium != nil {
			truth = medium(now)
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
			problems = append(problems, fmt.Sprintf("the requirements %s be met%s: %s %s", s.verdict(), when, s.where, s.what))
		}
	}
	return problems
}

// A Medium is what an emulator knows of the air.
type Medium interface {
	Attempt(from, to int, rate radio.BitRate, body int) float64
	// Sharing lists a radio, and others of the given ones that all defer to each other.
	Sharing(node int, sends func(int) bool) []int
}

type ideal struct{}

func (ideal) Attempt(int, int, radio.BitRate, int) float64 { return 1 }
func (ideal) Sharing(node int, _ func(int) bool) []int     { return []int{node} }

type shortfall struct{ where, what string }

const scheduledAlone = "share a channel, whose time 802.11 divides and the scheduler does not"

func (s shortfall) verdict() string {
	if s.what == scheduledAlone {
		return "may not"
	}
	return "cannot all"
}

// shortfalls gives each link the least that the receivers behind it require.
func shortfalls(e *spec.Experiment, medium Medium) (found []shortfall) {
	loads, users := map[int]float64{}, map[int][]string{}
	for i := range e.Flows {
		f := &e.Flows[i]
		links := Links(e, f, medium.Attempt)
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
			sent, capacity := needed[k]/l.Delivery, l.Capacity
			if f.Transport.Priced {
				// What they require is to be sent, and within the target.
				sent, capacity = needed[k], capacity*market.PricingOf(e.Sections).Target
			}
			if loads[l.Resource] += sent / capacity; !slices.Contains(users[l.Resource], l.describe(e)) {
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
	sends := func(node int) bool {
		return slices.ContainsFunc(e.Flows, func(f spec.Flow) bool {
			return slices.ContainsFunc(f.Tree, func(h spec.Hop) bool { return h.From == node && spec.WireBetween(e.Wires, h.From, h.To) < 0 })
		})
	}
	for _, resource := range slices.Sorted(maps.Keys(loads)) {
		where, load, sharing := "the wire from "+users[resource][0], loads[resource], []int{resource}
		if resource < len(e.Nodes) {
			var names, links []string
			load, sharing = 0, slices.Sorted(slices.Values(medium.Sharing(resource, sends)))
			for _, node := range sharing {
				load, names, links = load+loads[node], append(names, e.Nodes[node].Name), append(links, users[node]...)
			}
			slices.Sort(links)
			where = fmt.Sprintf("the radio of %s (%s)", names[0], strings.Join(links, ", "))
			if len(sharing) > 1 {
				where = fmt.Sprintf("the radios of %s (%s)", strings.Join(names, ", "), strings.Join(links, ", "))
			}
		}
		if load > 1+1e-9 {
			of := "the time"
			if market.PricingOf(e.Sections) != nil {
				of = "the time that pricing.target_utilization allows"
			}
			found = append(found, shortfall{where, fmt.Sprintf("would be busy %.0f%% of %s", 100*load, of)})
		} else if loads[resource] > 0.8/float64(len(sharing)) && len(sharing) > 1 {
			found = append(found, shortfall{where, scheduledAlone})
		}
	}
	return found
}

// lost is a delivery too small to plan with.
const lost = 1e-4
