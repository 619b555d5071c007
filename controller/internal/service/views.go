package service

import (
	"errors"
	"net/url"
	"slices"
	"time"

	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/controlplane/api"
)

// wantedLinks gives all the links of the one node that the query names, or else the best into each of a set.
func (s *Service) wantedLinks(query url.Values) (links []core.Link, err error) {
	name := query.Get("node")
	set := query.Get("into")
	if name != "" && set != "" {
		return nil, bad(errors.New("give node or into, not both"))
	}
	if name != "" {
		node, err := s.oneNode(name)
		if err != nil {
			return nil, err
		}
		s.controller.Do(func(inner *core.Controller) { links = inner.LinksOf(node) })
		return links, nil
	}
	into := s.known()
	slices.Sort(into)
	if set != "" {
		if into, err = resolveAll(set, into); err != nil {
			return nil, err
		}
	}
	s.controller.Do(func(inner *core.Controller) { links = inner.BestLinks(into) })
	return links, nil
}

func (s *Service) getLinks(c *call) (api.Links, error) {
	heard, err := s.wantedLinks(c.URL.Query())
	if err != nil {
		return api.Links{}, err
	}
	links := make([]api.Link, len(heard))
	for i, link := range heard {
		links[i] = api.Link{
			From:     link.From,
			To:       link.To,
			Signal:   (*float64)(link.Signal),
			Delivery: link.Delivery,
			Age:      link.Age.Round(time.Millisecond).Seconds(),
		}
	}
	return api.Links{Links: links}, nil
}

func (s *Service) getNetworks(*call) (api.Networks, error) {
	var memberships []core.Membership
	s.controller.Do(func(inner *core.Controller) { memberships = inner.Memberships() })
	members := make([]api.Member, len(memberships))
	for i, m := range memberships {
		members[i] = api.Member{
			Node:        m.Node,
			Run:         m.Run,
			Mode:        string(m.Mode),
			SSID:        m.SSID,
			Protected:   m.Protected,
			Channel:     int(m.Channel),
			NotJoined:   m.NotJoined,
			AccessPoint: m.AccessPoint,
			Connected:   m.Connected.Round(time.Millisecond).Seconds(),
			Downlink:    describeDirection(m.Downlink),
			Uplink:      describeDirection(m.Uplink),
		}
	}
	return api.Networks{Members: members}, nil
}

func describeDirection(d core.Direction) api.Direction {
	return api.Direction{Signal: (*float64)(d.Signal), Rate: int64(d.Rate)}
}

func (s *Service) getFlows(*call) (api.Flows, error) {
	var routes []core.FlowRoute
	s.controller.Do(func(inner *core.Controller) { routes = inner.FlowRoutes() })
	flows := make([]api.Flow, len(routes))
	for i, route := range routes {
		flows[i] = api.Flow{
			Name:      route.Flow,
			Run:       route.Run,
			Transport: route.Transport,
			Sources:   route.Sources,
			Receivers: route.Receivers,
			Floods:    route.Floods,
			Hops:      route.Hops,
			Relays:    route.Relays,
		}
	}
	return api.Flows{Flows: flows}, nil
}
