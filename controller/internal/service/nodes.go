package service

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// known lists the nodes that are enrolled or have been seen.
func (s *Service) known() (names []string) {
	s.controller.Do(func(inner *core.Controller) { names = inner.Names() })
	names = append(names, s.access.Enrolled()...)
	slices.SortFunc(names, nodeset.Compare)
	return slices.Compact(names)
}

// candidates is known, but spares a command that gives whole names a pass over all the others.
func (s *Service) candidates(set string) []string {
	names, err := nodeset.Expand(set)
	whole := err == nil && names[0] != nodeset.All
	s.controller.Do(func(inner *core.Controller) {
		whole = whole && !slices.ContainsFunc(names, func(name string) bool { return !inner.Knows(name) })
	})
	if !whole {
		return s.known()
	}
	return names
}

// resolve expands a node set, and says why for each name that is no node's.
func resolve(set string, known []string) (nodes []string, unknown map[string]error, err error) {
	if strings.TrimSpace(set) == nodeset.All {
		if len(known) == 0 {
			return nil, nil, refusal(http.StatusNotFound, errors.New("there are no nodes yet"))
		}
		return known, nil, nil
	}
	names, err := nodeset.Expand(set)
	if err != nil {
		return nil, nil, bad(fmt.Errorf("nodes: %w", err))
	}
	// A suggestion costs a pass over all the names.
	const suggestions = 8
	directory, unknown := nodeset.NewDirectory(known), map[string]error{}
	for _, name := range names {
		switch node, err := directory.Find(name); {
		case node != "":
			nodes = append(nodes, node)
		case err != nil:
			unknown[name] = err
		case len(unknown) < suggestions && len(known) > 0:
			unknown[name] = errors.New(document.Unknown("node", name, known))
		default:
			unknown[name] = fmt.Errorf("unknown node %q", name)
		}
	}
	slices.SortFunc(nodes, nodeset.Compare)
	return slices.Compact(nodes), unknown, nil
}

func resolveAll(set string, known []string) ([]string, error) {
	nodes, unknown, err := resolve(set, known)
	if len(unknown) > 0 {
		err = refusal(http.StatusNotFound, unknown[slices.MinFunc(slices.Collect(maps.Keys(unknown)), nodeset.Compare)])
	}
	return nodes, err
}

func (s *Service) getNodes(c *call) (inventory api.Inventory, err error) {
	names := s.known()
	if set := c.URL.Query().Get("nodes"); set != "" {
		names, err = resolveAll(set, names)
	}
	inventory.Nodes = map[string]api.Node{}
	s.controller.Do(func(inner *core.Controller) {
		for _, name := range names {
			inventory.Nodes[name] = describeNode(inner.Status(name))
		}
	})
	return inventory, err
}

func describeNode(s core.Status) api.Node {
	node := api.Node{
		Online: s.Online, Software: s.Software, Kernel: s.Kernel, Radio: s.Can.Name, Driver: s.Can.Driver,
		MaxWindow: s.Can.MaxWindow, Unusable: s.Can.Unusable, NoPower: s.Can.NoPower, NoWindow: s.Can.NoWindow,
		Asked: applied(s.Asked).Setting, Applied: applied(s.Radio), Pinned: s.Pinned,
	}
	if limits := s.Can.PowerRange; limits != nil {
		node.PowerRange = &[2]float64{float64(limits.Min), float64(limits.Max)}
	}
	if s.Lease != nil {
		node.Lease = describeLease(*s.Lease)
	}
	if s.At != nil {
		node.At = &[2]float64{s.At.X, s.At.Y}
	}
	return node
}

func applied(s protocol.Settings) api.Applied {
	a := api.Applied{Setting: api.Setting{AutoPower: s.AutoPower, Backoff: s.Backoff.Seconds()}, Window: s.Window, Channel: int(s.Channel)}
	if s.Power != nil {
		a.Power = new(float64(*s.Power))
	}
	return a
}

func (s *Service) getLinks(*call) (api.Links, error) {
	var heard []core.Link
	s.controller.Do(func(inner *core.Controller) { heard = inner.Links() })
	links := make([]api.Link, len(heard))
	for i, l := range heard {
		links[i] = api.Link{From: l.From, To: l.To, Signal: (*float64)(l.Signal), Delivery: l.Delivery, Age: l.Age.Round(time.Millisecond).Seconds()}
	}
	return api.Links{Links: links}, nil
}

// wanted holds a request to the limits of the experiment file.
func wanted(s api.Setting) (settings protocol.Settings, words string, err error) {
	switch power, backoff := s.Power != nil, s.Backoff != 0; {
	case power && !s.AutoPower && !backoff:
		settings.Power, err = parser.ReadPower(fmt.Sprint(*s.Power, "dBm"))
		return settings, fmt.Sprint("power ", *s.Power, " dBm"), bad(err)
	case s.AutoPower && !power && !backoff:
		settings.AutoPower = true
		return settings, "power auto", nil
	case backoff && !power && !s.AutoPower:
		settings.Backoff, err = parser.ReadBackoff(fmt.Sprint(math.Round(s.Backoff*1e9)/1e6, "ms"))
		return settings, fmt.Sprint("backoff ", settings.Backoff), bad(err)
	}
	return settings, "", bad(errors.New("give one of power_dbm, auto_power and backoff_s"))
}

func (s *Service) postSetting(c *call, request api.SetRequest) (api.Outcomes, error) {
	settings, words, err := wanted(request.Setting)
	if c.entry.Target, c.entry.Detail = request.Nodes, words; err != nil {
		return api.Outcomes{}, err
	}
	nodes, unknown, err := resolve(request.Nodes, s.candidates(request.Nodes))
	if err != nil {
		return api.Outcomes{}, err
	}
	outcomes := map[string]api.Outcome{}
	for name, why := range unknown {
		_, asked, _ := strings.Cut(words, " ")
		outcomes[name] = api.Outcome{Asked: asked, Error: why.Error()}
	}
	if len(nodes) > 0 {
		done := make(chan map[string]core.Outcome, 1)
		if !s.controller.Do(func(inner *core.Controller) {
			inner.Set(c.who.Name, nodes, settings, func(all map[string]core.Outcome) { done <- all })
		}) {
			return api.Outcomes{}, errClosing
		}
		for name, o := range <-done {
			outcomes[name] = api.Outcome{Asked: o.Asked, Result: o.Applied, Note: o.Note, Error: o.Refused, Applied: applied(o.Radio), Lease: describeLease(o.Lease)}
		}
		s.saveLeasesSoon()
	}
	if failed := slices.DeleteFunc(slices.SortedFunc(maps.Keys(outcomes), nodeset.Compare), func(name string) bool { return outcomes[name].Error == "" }); len(failed) > 0 {
		c.entry.Error = fmt.Sprintf("at %d of %d nodes, %s: %s", len(failed), len(outcomes), strings.Join(failed, ","), outcomes[failed[0]].Error)
	}
	return api.Outcomes{Nodes: outcomes}, nil
}

func (s *Service) postUnpin(c *call, request api.NodesRequest) (api.Names, error) {
	c.entry.Target = request.Nodes
	nodes, err := resolveAll(request.Nodes, s.known())
	if err != nil {
		return api.Names{}, err
	}
	s.controller.Do(func(inner *core.Controller) {
		if request.Nodes == nodeset.All {
			nodes = slices.DeleteFunc(nodes, func(node string) bool { l := inner.Status(node).Lease; return l == nil || l.Holder != c.who.Name })
		}
		nodes, err = inner.Unpin(c.who.Name, nodes)
	})
	return api.Names{Nodes: append([]string{}, nodes...)}, refusal(http.StatusConflict, err)
}
