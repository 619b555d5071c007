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

const (
	longestLease = 7 * 24 * time.Hour
	// saveDelay gathers the changes of a burst of settings into one write.
	saveDelay = 500 * time.Millisecond
)

// savedLeases is the file in which leases outlast a restart.
type savedLeases struct {
	statefile.Versioned
	Nodes map[string]core.Lease `json:"nodes"`
}

func (s *Service) resumeLeases() error {
	var saved savedLeases
	err := statefile.Read(s.Home.Path(home.Leases), &saved)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return s.changeLeases(func(inner *core.Controller) error {
		inner.Resume(saved.Nodes)
		return nil
	})
}

// changeLeases runs a change on the state machine's goroutine, and then saves the leases from the caller's.
// An error of the change means that someone else holds a node.
func (s *Service) changeLeases(change func(*core.Controller) error) error {
	s.savingLeases.Lock()
	defer s.savingLeases.Unlock()
	var saved savedLeases
	var conflict error
	ran := s.controller.Do(func(inner *core.Controller) {
		conflict = change(inner)
		saved.Nodes = inner.Leases()
	})
	if !ran {
		return errClosing
	}
	if conflict != nil {
		return refusal(http.StatusConflict, conflict)
	}
	if err := statefile.Write(s.Home.Path(home.Leases), &saved); err != nil {
		s.Log.Error("leases will not outlast a restart", "cause", err)
	}
	return nil
}

// saveLeasesSoon keeps the disk out of the time that a setting takes.
func (s *Service) saveLeasesSoon() {
	if s.leasesChanged.CompareAndSwap(false, true) {
		time.AfterFunc(saveDelay, s.saveLeases)
	}
}

func (s *Service) saveLeases() {
	if s.leasesChanged.Swap(false) {
		s.changeLeases(func(*core.Controller) error { return nil })
	}
}

// leasesExpired is called on the state machine's goroutine, and so leaves the disk to others.
func (s *Service) leasesExpired(holder string, nodes []string) {
	entry := api.AuditEntry{Who: holder, Action: "lease ran out", Target: strings.Join(nodes, ",")}
	s.background.Go(func() { s.note(entry) })
	s.saveLeasesSoon()
}

func describeLease(l core.Lease) *api.Lease {
	if l.Holder == "" {
		return nil
	}
	return &api.Lease{
		Holder:   l.Holder,
		Until:    l.Until.UTC().Round(time.Second),
		Run:      l.Run,
		RunUntil: l.RunUntil.UTC().Round(time.Second),
		Waits:    l.Waits,
	}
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
	c.entry.Target = request.Nodes
	if request.Seconds < 1 || request.Seconds > longestLease.Seconds() {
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
		answer.Offline = slices.DeleteFunc(slices.Clone(answer.Nodes), func(node string) bool { return inner.Status(node).Online })
		return err
	})
	return answer, err
}

// postRelease ends leases. The set "all" means all of the caller's own, unless the request is forced.
func (s *Service) postRelease(c *call, request api.NodesRequest) (api.Names, error) {
	c.entry.Target = request.Nodes
	if request.Force {
		c.entry.Detail = "by force"
		if err := permitted(c.who, api.Administer); err != nil {
			return api.Names{}, err
		}
	}
	nodes, err := resolveAll(request.Nodes, s.known())
	if err != nil {
		return api.Names{}, err
	}
	var before map[string]core.Lease
	var released []string
	err = s.changeLeases(func(inner *core.Controller) (err error) {
		before = inner.Leases()
		if request.Nodes == nodeset.All && !request.Force {
			released, err = releaseAllOf(inner, c.who.Name)
		} else {
			released, err = inner.Release(c.who.Name, nodes, request.Force)
		}
		return err
	})
	for _, node := range released {
		c.entry.Detail += fmt.Sprintf(" %s (%s's)", node, before[node].Holder)
	}
	c.entry.Detail = strings.TrimSpace(c.entry.Detail)
	return namesAnswer(released), err
}

// releaseAllOf ends every lease of one person.
func releaseAllOf(inner *core.Controller, who string) ([]string, error) {
	const force = true
	return inner.Release(who, leasedBy(inner, who), force)
}
