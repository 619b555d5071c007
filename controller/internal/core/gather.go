package core

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// mostNamed is the most missing nodes that an error names one by one.
const mostNamed = 100

// Agents returns the whole name of each node's agent, or the name as given if none has been seen.
func (c *Controller) Agents(e *spec.Experiment) ([]string, error) {
	directory := nodeset.NewDirectory(c.Names())
	nodeOf := map[string]string{} // by agent
	var agents []string
	for _, node := range e.Nodes {
		found, err := directory.Find(node.Host)
		if err != nil {
			return nil, err
		}
		agent := cmp.Or(found, node.Host)
		if other := nodeOf[agent]; other != "" {
			return nil, fmt.Errorf("%s and %s are both %s", other, node.Name, agent)
		}
		nodeOf[agent] = node.Name
		agents = append(agents, agent)
	}
	return agents, nil
}

// A person may have so many runs that wait for nodes, and those may wait for so many nodes in all that were never seen.
const (
	mostWaitingRuns  = 5
	mostUnknownNodes = 1000
)

// limitWaiting refuses a run that would wait, if its owner has too much waiting already.
func (c *Controller) limitWaiting(owner string, agents []string) error {
	isOffline := func(agent string) bool { return !c.online(agent) }
	if !c.config.Shared || !slices.ContainsFunc(agents, isOffline) {
		return nil
	}
	waiting := map[string]bool{}
	unknown := 0
	for _, agent := range agents {
		if !c.Knows(agent) {
			unknown++
		}
	}
	for agent, m := range c.members {
		if m.run.Summary.Owner != owner || m.run.phase != gathering {
			continue
		}
		waiting[m.run.ID] = true
		if !c.Knows(agent) {
			unknown++
		}
	}
	if len(waiting) >= mostWaitingRuns {
		return fmt.Errorf("you have %d runs that wait for nodes, which is the most: end one with airloop stop %s",
			len(waiting), slices.Min(slices.Collect(maps.Keys(waiting))))
	}
	if unknown > mostUnknownNodes {
		return fmt.Errorf("your runs would wait for %d nodes that the controller has never seen, and %d is the most: "+
			"check the names, or start the agents first", unknown, mostUnknownNodes)
	}
	return nil
}

// confirmOptional asks the optional nodes whether they are there, and reports whether any answer is awaited.
func (r *Run) confirmOptional() (asked bool) {
	for _, m := range r.nodes {
		if m.Optional && r.controller.confirm(m.agent) {
			asked = true
		}
	}
	return asked
}

// adopt gives an agent that has just appeared to a run that waits for it by a short name.
func (c *Controller) adopt(agent string) *member {
	for _, short := range nodeset.Parts(agent) {
		m := c.members[short]
		waits := m != nil && m.run.phase == gathering && c.inventory[short] == nil
		if !waits || c.others(m.run.Summary.Owner, []string{agent}) != nil {
			continue
		}
		delete(c.members, short)
		delete(m.run.index, short)
		m.bind(agent)
		return m
	}
	return nil
}

// bind makes an agent the node's.
func (m *member) bind(agent string) {
	c := m.run.controller
	if h := c.holds[agent]; h != nil {
		h.release("a run has started")
	}
	// The lease that a setting took was only there to keep that setting.
	if c.leases[agent].Implicit {
		delete(c.leases, agent)
	}
	m.agent = agent
	m.commands = c.newCommandSender(agent)
	m.run.index[agent] = m.index
	c.members[agent] = m
}

// awaited reports whether the node keeps the run from starting.
func (m *member) awaited() bool {
	c := m.run.controller
	// A node that only seems online would fail the run, by not joining, even though it is optional.
	inDoubt := m.Optional && c.unconfirmed(m.agent)
	return m.run.phase == gathering && !m.absent && (!c.online(m.agent) || inDoubt)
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

// gather has the nodes join, once all are online.
func (r *Run) gather() {
	if r.phase != gathering || r.awaits((*member).awaited) {
		return
	}
	// Every node is checked before any is changed.
	err := r.checkNodes()
	if err == nil {
		err = r.prepare()
	}
	if err != nil {
		r.fail(err)
		return
	}
	r.phase = joining
	r.deadline.After(joinTimeout)
	r.pulse.After(heartbeat)
	for _, m := range r.nodes {
		m.join()
	}
}

// checkNodes leaves out the optional ones that are unfit.
func (r *Run) checkNodes() error {
	var unfit []error
	for _, m := range r.nodes {
		if m.absent {
			continue
		}
		err := m.check(r.controller.inventory[m.agent])
		if err != nil && m.Optional {
			m.leaveOut(err.Error())
		} else {
			unfit = append(unfit, err)
		}
	}
	if !slices.ContainsFunc(r.nodes, func(m *member) bool { return !m.absent }) {
		unfit = append(unfit, errors.New("none of the nodes can take part"))
	}
	for _, flow := range r.Experiment.Flows {
		if !slices.ContainsFunc(r.nodes, func(m *member) bool { return flow.StartsAt(m.index) && !m.absent }) {
			source := r.nodes[flow.Source].Name
			unfit = append(unfit, fmt.Errorf("flow %s: its source, %s, is optional and cannot take part", flow.Name, source))
		}
	}
	return firstFew(unfit)
}

// leaveOut goes on without an optional node, and frees it.
func (m *member) leaveOut(why string) {
	m.absent = true
	m.run.Summary.Nodes[m.Name].Absent = true
	delete(m.run.controller.members, m.agent)
	m.run.warn(nodeAbsent.Of("the run goes on without an optional node: %s", why))
}

// giveUpWaiting starts the run if only optional nodes are missing, and otherwise fails it.
func (r *Run) giveUpWaiting() {
	var missing []string
	for _, m := range r.nodes {
		if m.awaited() && !m.Optional {
			missing = append(missing, m.agent)
		}
	}
	if missing != nil {
		r.fail(r.missingError(missing))
		return
	}
	for _, m := range r.nodes {
		if m.awaited() {
			m.leaveOut(m.agent + " did not come online")
		}
	}
	r.gather()
}

func (r *Run) missingError(missing []string) error {
	others := r.otherAgentsOnline()
	meant := document.Nearest(missing[0], others)
	advice := "start airloop-agent there, or airloop emulate for emulated nodes"
	switch {
	case meant != "" && len(missing) == 1:
		advice = fmt.Sprintf("did you mean %q?", meant)
	case len(others) > 0:
		advice += "; or choose other nodes with --map (also online: " + nodeset.Brief(others) + ")"
	}
	list := strings.Join(missing, ", ")
	if len(missing) > mostNamed {
		list = nodeset.Brief(missing)
	}
	return fmt.Errorf("%s did not come online in %v: %s", list, r.Experiment.Wait, advice)
}

func (r *Run) otherAgentsOnline() []string {
	known := slices.SortedFunc(maps.Keys(r.controller.inventory), nodeset.Compare)
	return slices.DeleteFunc(known, func(name string) bool {
		_, inRun := r.index[name]
		return inRun || !r.controller.online(name)
	})
}
