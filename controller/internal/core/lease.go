package core

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/text/nodeset"
)

// ImplicitLease is how long a setting by hand holds a node that was free.
const ImplicitLease = 15 * time.Minute

// A Lease is one node's.
type Lease struct {
	Holder string    `json:"holder"`
	Until  time.Time `json:"until"`
	// Run is set if it is the holder's run that has the node.
	Run      string    `json:"-"`
	RunUntil time.Time `json:"-"`
	// Waits says that the run still waits for some node, so that it may well end sooner.
	Waits bool `json:"-"`
	// Implicit says that a setting took the lease, and that each further one renews it.
	Implicit bool `json:"implicit,omitempty"`
}

// holder returns who has a node. A run comes before its owner's own lease.
func (c *Controller) holder(node string) (Lease, bool) {
	if m := c.members[node]; m != nil {
		end := c.now().Add(m.run.latestEnd())
		lease := Lease{Holder: m.run.Summary.Owner, Until: end, Run: m.run.ID, RunUntil: end, Waits: m.run.phase == gathering}
		if own := c.leases[node]; own.Until.After(end) {
			lease.Until = own.Until
		}
		return lease, true
	}
	lease, held := c.leases[node]
	return lease, held
}

func (c *Controller) refusal(nodes []string, lease Lease) error {
	subject := nodeset.Brief(nodes) + " is"
	if len(nodes) > 1 {
		subject = nodeset.Brief(nodes) + " are"
	}
	end := lease.Until.UTC().Format("2006-01-02 15:04:05 MST")
	until := fmt.Sprintf("until %s (%v from now)", end, lease.Until.Sub(c.now()).Round(time.Second))
	switch {
	case lease.Waits:
		waiting := nodeset.Brief(c.members[nodes[0]].run.Waiting())
		return fmt.Errorf("%s held by %s's run %s, which is waiting for %s, %s at the latest",
			subject, lease.Holder, lease.Run, waiting, until)
	case lease.Run != "" && lease.Until.Equal(lease.RunUntil):
		return fmt.Errorf("%s held by %s's run %s %s", subject, lease.Holder, lease.Run, until)
	case lease.Implicit:
		return fmt.Errorf("%s held by %s %s, to keep a setting made by hand: %[2]s can end that with airloop release",
			subject, lease.Holder, until)
	}
	return fmt.Errorf("%s held by %s %s", subject, lease.Holder, until)
}

// obstacles names the holders that stand in the way, each with its nodes.
func (c *Controller) obstacles(nodes []string, inTheWay func(Lease) bool) error {
	var leases []Lease
	held := map[Lease][]string{}
	for _, node := range nodes {
		if lease, taken := c.holder(node); taken && inTheWay(lease) {
			if held[lease] == nil {
				leases = append(leases, lease)
			}
			held[lease] = append(held[lease], node)
		}
	}
	var errs []error
	for _, lease := range leases {
		errs = append(errs, c.refusal(held[lease], lease))
	}
	return firstFew(errs)
}

func (c *Controller) others(who string, nodes []string) error {
	return c.obstacles(nodes, func(l Lease) bool { return l.Holder != who })
}

// Free says why a person cannot start a run on the nodes, if so.
func (c *Controller) Free(who string, nodes []string) error {
	if err := c.others(who, nodes); err != nil {
		return err
	}
	for _, node := range nodes {
		if lease, _ := c.holder(node); lease.Run != "" {
			return fmt.Errorf("%w: wait, or end it with airloop stop %s", c.refusal([]string{node}, lease), lease.Run)
		}
	}
	return nil
}

// Lease gives a person all of the nodes or none, and moves the end of those that they have.
func (c *Controller) Lease(who string, nodes []string, length time.Duration) (Lease, error) {
	if err := c.others(who, nodes); err != nil {
		return Lease{}, err
	}
	lease := Lease{Holder: who, Until: c.now().Add(length).Round(0)}
	for _, node := range nodes {
		c.leases[node] = lease
	}
	c.expire()
	return lease, nil
}

// Release ends a person's leases on the nodes, or with force anyone's, and returns
// the nodes that had one. A run keeps its nodes until it is stopped.
func (c *Controller) Release(who string, nodes []string, force bool) (released []string, err error) {
	if err := c.others(who, nodes); err != nil && !force {
		return nil, err
	}
	for _, node := range nodes {
		if _, held := c.leases[node]; held {
			c.endLease(node)
			released = append(released, node)
		}
	}
	return released, nil
}

// Leases returns people's leases by node, to be saved.
func (c *Controller) Leases() map[string]Lease { return maps.Clone(c.leases) }

// Resume takes up the leases of before a restart.
func (c *Controller) Resume(leases map[string]Lease) {
	maps.Copy(c.leases, leases)
	c.expire()
}

func (c *Controller) endLease(node string) {
	delete(c.leases, node)
	if h := c.holds[node]; h != nil {
		h.release("the lease ended")
	}
}

// expire ends the leases that have run out, and sets the timer for the next.
func (c *Controller) expire() {
	now := c.now().Round(0)
	var next time.Time
	var due []string
	for node, lease := range c.leases {
		if !lease.Until.After(now) {
			due = append(due, node)
		} else if next.IsZero() || lease.Until.Before(next) {
			next = lease.Until
		}
	}
	slices.Sort(due)
	ended := map[string][]string{} // by holder
	for _, node := range due {
		ended[c.leases[node].Holder] = append(ended[c.leases[node].Holder], node)
		c.endLease(node)
	}
	if !next.IsZero() {
		c.expiry.After(next.Sub(now))
	}
	for holder, nodes := range ended {
		if c.config.Expired != nil {
			c.config.Expired(holder, nodes)
		}
	}
}
