package service

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/host/statefile"
	"github.com/airloop/airloop/internal/text/nodeset"
)

const longestLease = 7 * 24 * time.Hour

type savedLeases struct {
	statefile.Versioned
	Nodes map[string]core.Lease `json:"nodes"`
}

func (s *Service) resumeLeases() error {
	var saved savedLeases
	if err := statefile.Read(s.Home.Path(home.Leases), &saved); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return s.changeLeases(func(inner *core.Controller) error { inner.Resume(saved.Nodes); return nil })
}

// changeLeases saves whatever a change leaves.
func (s *Service) changeLeases(change func(*core.Controller) error) (err error) {
	s.savingLeases.Lock()
	defer s.savingLeases.Unlock()
	var saved savedLeases
	if !s.controller.Do(func(inner *core.Controller) { err, saved.Nodes = change(inner), inner.Leases() }) {
		return errClosing
	} else if err != nil {
		return refusal(http.StatusConflict, err)
	}
	if err := statefile.Write(s.Home.Path(home.Leases), &saved); err != nil {
		s.Log.Error("leases will not outlast a restart", "cause", err)
	}
	return nil
}

// saveLeasesSoon keeps the disk out of the time that a setting takes.
func (s *Service) saveLeasesSoon() {
	if s.leasesChanged.CompareAndSwap(false, true) {
		time.AfterFunc(500*time.Millisecond, s.saveLeases)
	}
}

func (s *Service) saveLeases() {
	if s.leasesChanged.Swap(false) {
		s.changeLeases(func(*core.Controller) error { return nil })
	}
}

func (s *Service) leasesExpired(holder string, nodes []string) {
	s.note(api.AuditEntry{Who: holder, Action: "lease ran out", Target: strings.Join(nodes, ",")})
	s.saveLeasesSoon()
}

func describeLease(l core.Lease) *api.Lease {
	if l.Holder == "" {
		return nil
	}
	return &api.Lease{Holder: l.Holder, Until: l.Until.UTC().Round(time.Second), Run: l.Run, RunUntil: l.RunUntil.UTC().Round(time.Second)}
}

func leasedBy(inner *core.Controller, who string) (nodes []string) {
	for node, lease := range inner.Leases() {
		if lease.Holder == who {
			nodes = append(nodes, node)
		}
	}
	slices.SortFunc(nodes, nodeset.Compare)
	return nodes
}

func (s *Service) postLease(c *call, request api.LeaseRequest) (answer api.Names, err error) {
	if c.entry.Target = request.Nodes; request.Seconds < 1 || request.Seconds > longestLease.Seconds() {
		return answer, bad(fmt.Errorf("a lease lasts from 1 s to %g h", longestLease.Hours()))
	}
	length := time.Duration(request.Seconds * float64(time.Second))
	c.entry.Detail = "for " + length.String()
	if answer.Nodes, err = resolveAll(request.Nodes, s.known()); err != nil {
		return answer, err
	}
	err = s.changeLeases(func(inner *core.Controller) error {
		lease, err := inner.Lease(c.who.Name, answer.Nodes, length)
		answer.Lease = describeLease(lease)
		return err
	})
	return answer, err
}

// postRelease takes "all" for all of the caller's own, unless it is forced.
func (s *Service) postRelease(c *call, request api.NodesRequest) (answer api.Names, err error) {
	if c.entry.Target = request.Nodes; request.Force {
		c.entry.Detail = "by force"
		if err := permitted(c.who, api.Administer); err != nil {
			return answer, err
		}
	}
	nodes, err := resolveAll(request.Nodes, s.known())
	if err != nil {
		return answer, err
	}
	err = s.changeLeases(func(inner *core.Controller) (err error) {
		force := request.Force
		if request.Nodes == nodeset.All && !force {
			nodes, force = leasedBy(inner, c.who.Name), true
		}
		before := inner.Leases()
		nodes, err = inner.Release(c.who.Name, nodes, force)
		for _, node := range nodes {
			c.entry.Detail += fmt.Sprintf(" %s (%s's)", node, before[node].Holder)
		}
		c.entry.Detail = strings.TrimSpace(c.entry.Detail)
		return err
	})
	return api.Names{Nodes: append([]string{}, nodes...)}, err
}
