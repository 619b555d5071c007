package schedule

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/mac/mmu"
	"github.com/airloop/airloop/radio"
)

const (
	// checkedChanges bounds the work on a file with very many events.
	checkedChanges = 200
	// leastDelivery is the smallest that is worth planning with.
	leastDelivery = 1e-4
	// fairShareUsed is the part of its even share of a channel from which a radio may not get what it needs.
	fairShareUsed = 0.8
)

// A Medium is what an emulator knows of the air.
type Medium interface {
	Attempt(from, to int, rate radio.BitRate, body int) float64
	// Sharing lists a radio, and others of the given ones that all defer to each other.
	Sharing(node int, sends func(int) bool) []int
}

type ideal struct{}

func (ideal) Attempt(int, int, radio.BitRate, int) float64 { return 1 }

func (ideal) Sharing(node int, _ func(int) bool) []int { return []int{node} }

// A shortfall is the subject and the rest of a sentence.
type shortfall struct {
	where, what string
	uncertain   bool
}

func (s shortfall) describe(from time.Duration) string {
	verdict := "cannot all be met"
	if s.uncertain {
		verdict = "may not be met"
	}
	if from > 0 {
		verdict += fmt.Sprintf(" from %v", from)
	}
	return fmt.Sprintf("the requirements %s: %s %s", verdict, s.where, s.what)
}

// Shortfalls says where the file's requirements cannot all be met. Without a
// medium, radio links are taken to lose nothing, and radios to have a channel each.
func Shortfalls(e *spec.Experiment, medium func(*spec.Experiment) Medium) (problems []string) {
	if !slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return f.Least() > 0 }) {
		return nil
	}
	if policy := SchedulerOf(e).Policy; policy == mmu.MMT || policy == FIFO {
		problems = append(problems, fmt.Sprintf("the policy %s takes no notice of required rates", policy))
	}
	told := map[string]bool{}
	changes := e.Changes()
	for _, at := range changes[:min(len(changes), checkedChanges)] {
		b := budget{experiment: e.Snapshot(at), medium: ideal{}, busy: map[int]float64{}, users: map[int][]string{}}
		if medium != nil {
			b.medium = medium(b.experiment)
		}
		for _, s := range b.shortfalls() {
			if !told[s.where] {
				told[s.where] = true
				problems = append(problems, s.describe(at))
			}
		}
	}
	return problems
}

// A budget adds up what the requirements take of each wire and radio, at one moment of a run.
type budget struct {
	experiment *spec.Experiment
	medium     Medium
	// These are by [Link.Resource]: the share of its time that is taken, and by which links.
	busy  map[int]float64
	users map[int][]string
	found []shortfall
}

func (b *budget) shortfalls() []shortfall {
	for i := range b.experiment.Flows {
		b.addFlow(&b.experiment.Flows[i])
	}
	for _, resource := range slices.Sorted(maps.Keys(b.busy)) {
		if resource < len(b.experiment.Nodes) {
			b.checkRadio(resource)
		} else {
			b.checkBusy("the wire from "+b.users[resource][0], b.busy[resource])
		}
	}
	return b.found
}

// addFlow gives each link the least that the receivers behind it require.
func (b *budget) addFlow(flow *spec.Flow) {
	links := Links(b.experiment, flow, b.medium.Attempt)
	for _, receiver := range flow.Receivers {
		if receiver.Require > 0 && flow.Tree != nil && flow.HopTo(receiver.Node) < 0 {
			b.found = append(b.found, shortfall{where: "receiver " + b.experiment.Nodes[receiver.Node].Name, what: "has no route"})
		}
	}
	needed := make([]float64, len(links))
	mostSent := 0.0
	for k, link := range slices.Backward(links) {
		if link.Receiver != nil {
			needed[k] = max(needed[k], link.Receiver.Require)
		}
		if needed[k] == 0 {
			continue
		}
		if link.Delivery < leastDelivery {
			b.found = append(b.found, shortfall{where: "the link from " + link.describe(b.experiment), what: "delivers nothing"})
			continue
		}
		sent := b.addLink(flow, link, needed[k])
		if link.Parent >= 0 {
			needed[link.Parent] = max(needed[link.Parent], sent)
		}
		mostSent = max(mostSent, sent)
	}
	if flow.Rate > 0 && mostSent > flow.Rate*(1+market.Slack) {
		what := fmt.Sprintf("would have to offer %.4g packets a second, and offers %.4g", mostSent, flow.Rate)
		b.found = append(b.found, shortfall{where: "flow " + flow.Name, what: what})
	}
}

// addLink returns what must be sent on it, for so much to be of use.
func (b *budget) addLink(flow *spec.Flow, link Link, needed float64) (sent float64) {
	sent = needed / link.Delivery
	capacity := link.Capacity
	if flow.Transport.Priced {
		// What they require is to be sent, and within the target.
		sent = needed
		capacity *= market.PricingOf(b.experiment.Sections).Target
	}
	b.busy[link.Resource] += sent / capacity
	if name := link.describe(b.experiment); !slices.Contains(b.users[link.Resource], name) {
		b.users[link.Resource] = append(b.users[link.Resource], name)
	}
	return sent
}

// checkRadio counts a radio together with those that it takes turns with.
func (b *budget) checkRadio(node int) {
	sharing := slices.Sorted(slices.Values(b.medium.Sharing(node, b.sendsByAir)))
	var names, links []string
	busy := 0.0
	for _, sharer := range sharing {
		busy += b.busy[sharer]
		names = append(names, b.experiment.Nodes[sharer].Name)
		links = append(links, b.users[sharer]...)
	}
	slices.Sort(links)
	subject := "the radio"
	if len(sharing) > 1 {
		subject = "the radios"
	}
	where := fmt.Sprintf("%s of %s (%s)", subject, strings.Join(names, ", "), strings.Join(links, ", "))
	fits := b.checkBusy(where, busy)
	contends := !spec.SchedulesAir(b.experiment.Flows)
	if fits && contends && len(sharing) > 1 && b.busy[node] > fairShareUsed/float64(len(sharing)) {
		const what = "share a channel, whose time 802.11 divides and the scheduler does not"
		b.found = append(b.found, shortfall{where: where, what: what, uncertain: true})
	}
}

func (b *budget) sendsByAir(node int) bool {
	for _, flow := range b.experiment.Flows {
		for _, hop := range flow.Tree {
			if hop.From == node && spec.WireBetween(b.experiment.Wires, hop.From, hop.To) < 0 {
				return true
			}
		}
	}
	return false
}

func (b *budget) checkBusy(where string, busy float64) (fits bool) {
	if busy <= 1+market.Slack {
		return true
	}
	of := "the time"
	if market.PricingOf(b.experiment.Sections) != nil {
		of = "the time that pricing.target_utilization allows"
	}
	b.found = append(b.found, shortfall{where: where, what: fmt.Sprintf("would be busy %.0f%% of %s", 100*busy, of)})
	return false
}
