package core

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// Agents returns the whole name of each node's agent, or the name as given if none has been seen.
func (c *Controller) Agents(e *spec.Experiment) ([]string, error) {
	directory, users := nodeset.NewDirectory(c.Names()), map[string]string{}
	agents := make([]string, len(e.Nodes))
	for i, node := range e.Nodes {
		name, err := directory.Find(node.Host)
		if agents[i] = name; err != nil {
			return nil, err
		} else if name == "" {
			agents[i] = node.Host
		}
		if other := users[agents[i]]; other != "" {
			return nil, fmt.Errorf("%s and %s are both %s", other, node.Name, agents[i])
		}
		users[agents[i]] = node.Name
	}
	return agents, nil
}

// adopt gives an agent that has just appeared to a run that waits for it by a short name.
func (c *Controller) adopt(agent string) *member {
	for _, part := range nodeset.Parts(agent) {
		if m := c.members[part]; m != nil && m.run.phase == gathering && c.inventory[part] == nil && c.others(m.run.Summary.Owner, []string{agent}) == nil {
			delete(c.members, part)
			delete(m.run.index, part)
			m.bind(agent)
			return m
		}
	}
	return nil
}

func (m *member) bind(agent string) {
	r := m.run
	if h := r.holds[agent]; h != nil {
		h.release("a run has started")
	}
	m.agent, m.courier, r.index[agent], r.members[agent] = agent, r.newCourier(agent), m.ledger.node, m
}

func (m *member) awaited() bool {
	return m.run.phase == gathering && !m.absent && !m.run.online(m.agent)
}

// Waiting names the nodes that keep the run from starting.
func (r *Run) Waiting() (hosts []string) {
	for _, m := range r.nodes {
		if m.awaited() {
			hosts = append(hosts, m.agent)
		}
	}
	return hosts
}

func (r *Run) gather() {
	if r.phase != gathering || r.awaits((*member).awaited) {
		return
	}
	// Every node is checked before any is changed.
	var unfit []error
	for _, m := range r.nodes {
		if m.absent {
			continue
		}
		if err := m.check(r.inventory[m.agent]); err != nil && m.Optional {
			m.excused(err.Error())
		} else {
			unfit = append(unfit, err)
		}
	}
	if !slices.ContainsFunc(r.nodes, func(m *member) bool { return !m.absent }) {
		unfit = append(unfit, errors.New("none of the nodes can take part"))
	}
	for _, f := range r.Experiment.Flows {
		if !slices.ContainsFunc(r.nodes, func(m *member) bool { return f.StartsAt(m.ledger.node) && !m.absent }) {
			unfit = append(unfit, fmt.Errorf("flow %s: its source, %s, is optional and cannot take part", f.Name, r.nodes[f.Source].Name))
		}
	}
	if err := firstFew(unfit); err != nil {
		r.end(results.Failed, err)
		return
	}
	r.phase = joining
	r.prepare()
	r.deadline.After(joinTimeout)
	r.pulse.After(heartbeat)
	for _, m := range r.nodes {
		m.join()
	}
}

// excused leaves an optional node out of the run, and frees it.
func (m *member) excused(why string) {
	m.absent, m.run.Summary.Nodes[m.Name].Absent = true, true
	delete(m.run.members, m.agent)
	m.run.warn("the run goes on without an optional node: %s", why)
}

func (r *Run) waited() {
	var missing []string
	for _, m := range r.nodes {
		if m.awaited() && !m.Optional {
			missing = append(missing, m.agent)
		}
	}
	if missing != nil {
		r.end(results.Failed, r.absentees(missing))
		return
	}
	for _, m := range r.nodes {
		if m.awaited() {
			m.excused(m.agent + " did not come online")
		}
	}
	r.gather()
}

func (r *Run) absentees(absent []string) error {
	others := slices.DeleteFunc(slices.SortedFunc(maps.Keys(r.inventory), nodeset.Compare), func(name string) bool {
		_, wanted := r.index[name]
		return wanted || !r.online(name)
	})
	advice := "start airloop-agent there, or airloop emulate for emulated nodes"
	if meant := document.Nearest(absent[0], others); meant != "" && len(absent) == 1 {
		advice = fmt.Sprintf("did you mean %q?", meant)
	} else if len(others) > 0 {
		advice += "; or choose other nodes with --map (also online: " + nodeset.Brief(others) + ")"
	}
	const named = 100
	list := nodeset.Brief(absent)
	if len(absent) <= named {
		list = strings.Join(absent, ", ")
	}
	return fmt.Errorf("%s did not come online in %v: %s", list, r.Experiment.Wait, advice)
}
