package service

import (
	"errors"
	"fmt"
	"slices"

	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/controller/internal/access"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/host/statefile"
	"github.com/airloop/airloop/internal/text/nodeset"
)

func (s *Service) postAgents(c *call, request api.NodesRequest) (answer api.Enrolments, err error) {
	c.entry.Target = request.Nodes
	nodes, err := nodeset.Expand(request.Nodes)
	if err != nil {
		return answer, bad(err)
	}
	slices.SortFunc(nodes, nodeset.Compare)
	for _, reserved := range []string{nodeset.All, s.Reach.Broker.User} {
		if nodes = slices.Compact(nodes); slices.Contains(nodes, reserved) {
			return answer, bad(fmt.Errorf("no node may be called %s: name each one, as in node[1-20]", reserved))
		}
	}
	passwords, err := s.access.Enroll(nodes, request.Force)
	if errors.Is(err, access.ErrExists) {
		err = fmt.Errorf("%w: --force replaces it, and locks out the agent that has it", err)
	}
	if err != nil {
		return answer, fromStore(err)
	}
	broker := mqtt.Broker{URL: s.Reach.Broker.URL, Anchor: s.Reach.Broker.Anchor}
	if s.broker != nil {
		broker.URL, broker.Anchor = s.public(s.agents)
	} else {
		answer.Mosquitto = &api.Mosquitto{ACL: access.MosquittoACL(s.Prefix, s.Reach.Broker.User)}
	}
	for i, node := range nodes {
		broker.User, broker.Password = node, passwords[i]
		answer.Credentials = append(answer.Credentials, home.Enrolment{Versioned: statefile.Versioned{Version: statefile.Version}, Broker: broker, Prefix: s.Prefix})
		if s.broker != nil && request.Force {
			s.broker.Expel(node)
		} else if s.broker == nil {
			line, err := access.MosquittoPassword(node, passwords[i])
			if err != nil {
				return answer, err
			}
			answer.Mosquitto.Passwords += line
		}
	}
	return answer, nil
}

func (s *Service) postRevokeAgents(c *call, request api.NodesRequest) (api.Names, error) {
	c.entry.Target = request.Nodes
	if s.broker == nil {
		return api.Names{}, bad(errors.New("the site's broker checks the agents' passwords: take the nodes out of its password file, and reload it"))
	}
	nodes, err := resolveAll(request.Nodes, s.known())
	if request.Nodes == nodeset.All {
		nodes = s.access.Enrolled()
	}
	if err == nil {
		err = fromStore(s.access.Unenroll(nodes))
	}
	if err != nil {
		return api.Names{}, err
	}
	for _, node := range nodes {
		s.broker.Expel(node)
	}
	return api.Names{Nodes: append([]string{}, nodes...)}, s.changeLeases(func(inner *core.Controller) error { inner.Forget(nodes); return nil })
}
