package service

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/airloop/airloop/controller/internal/access"
	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/host/statefile"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// postAgents enrolls nodes, and answers with a credential for each one's agent.
func (s *Service) postAgents(c *call, request api.NodesRequest) (api.Enrolments, error) {
	c.entry.Target = request.Nodes
	nodes, err := s.namesToEnroll(request.Nodes)
	if err != nil {
		return api.Enrolments{}, bad(err)
	}
	passwords, err := s.access.Enroll(nodes, request.Force)
	if errors.Is(err, access.ErrExists) {
		err = fmt.Errorf("%w: --force replaces it, and locks out the agent that has it", err)
	}
	if err != nil {
		return api.Enrolments{}, fromStore(err)
	}

	answer := api.Enrolments{Credentials: s.credentials(nodes, passwords)}
	if s.broker == nil {
		answer.Mosquitto, err = s.mosquittoFiles(answer.Credentials)
		return answer, err
	}
	if request.Force {
		s.expel(nodes)
	}
	return answer, nil
}

// namesToEnroll expands a node set, and refuses names that already mean something else.
func (s *Service) namesToEnroll(set string) ([]string, error) {
	nodes, err := nodeset.Expand(set)
	if err != nil {
		return nil, err
	}
	for _, reserved := range []string{nodeset.All, s.Reach.Broker.User} {
		if slices.Contains(nodes, reserved) {
			return nil, fmt.Errorf("no node may be called %s: name each one, as in node[1-20]", reserved)
		}
	}
	slices.SortFunc(nodes, nodeset.Compare)
	return slices.Compact(nodes), nil
}

// credentials gives each node its password and the broker's address.
func (s *Service) credentials(nodes, passwords []string) []home.Enrolment {
	broker := mqtt.Broker{URL: s.Reach.Broker.URL, Anchor: s.Reach.Broker.Anchor}
	if s.broker != nil {
		broker.URL, broker.Anchor = s.public(s.agents)
	}
	credentials := make([]home.Enrolment, len(nodes))
	for i, node := range nodes {
		broker.User = node
		broker.Password = passwords[i]
		credentials[i] = home.Enrolment{
			Versioned: statefile.Versioned{Version: statefile.Version},
			Broker:    broker,
			Prefix:    s.Prefix,
		}
	}
	return credentials
}

// mosquittoFiles returns what the site's own broker needs in order to admit the agents.
func (s *Service) mosquittoFiles(credentials []home.Enrolment) (*api.Mosquitto, error) {
	var passwords strings.Builder
	for _, credential := range credentials {
		line, err := access.MosquittoPassword(credential.Broker.User, credential.Broker.Password)
		if err != nil {
			return nil, err
		}
		passwords.WriteString(line)
	}
	return &api.Mosquitto{
		Passwords: passwords.String(),
		ACL:       access.MosquittoACL(s.Prefix, s.Reach.Broker.User),
	}, nil
}

// expel disconnects the nodes' agents from the embedded broker.
func (s *Service) expel(nodes []string) {
	for _, node := range nodes {
		s.broker.Expel(node)
	}
}

// postRevokeAgents ends nodes' credentials, disconnects their agents and forgets them.
func (s *Service) postRevokeAgents(c *call, request api.NodesRequest) (api.Names, error) {
	c.entry.Target = request.Nodes
	if s.broker == nil {
		return api.Names{}, bad(errors.New("the site's broker checks the agents' passwords: " +
			"take the nodes out of its password file, and reload it"))
	}
	nodes, err := resolveAll(request.Nodes, s.known())
	if err != nil {
		return api.Names{}, err
	}
	if request.Nodes == nodeset.All {
		nodes = s.access.Enrolled()
	}
	if err := s.access.Unenroll(nodes); err != nil {
		return api.Names{}, fromStore(err)
	}
	s.expel(nodes)
	err = s.changeLeases(func(inner *core.Controller) error {
		inner.Forget(nodes)
		return nil
	})
	return namesAnswer(nodes), err
}
