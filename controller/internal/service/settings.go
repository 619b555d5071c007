package service

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// A change is the one setting that a request asks for.
type change struct {
	settings setting.Values
	// name and value are its words in answers and in the audit log.
	name  string
	value string
}

// readChange holds a request to the same limits as the experiment file.
// The change has its words even if it is refused.
func readChange(s api.Setting) (asked change, err error) {
	hasPower := s.Power != nil
	hasBackoff := s.Backoff != 0
	switch {
	case hasPower && !s.AutoPower && !hasBackoff:
		asked = change{name: "power", value: fmt.Sprint(*s.Power, " dBm")}
		asked.settings, err = setting.Parse(setting.Power.Key, fmt.Sprint(*s.Power, "dBm"))
	case s.AutoPower && !hasPower && !hasBackoff:
		asked = change{name: "power", value: "auto"}
		asked.settings = setting.AutoPower.To(true)
	case hasBackoff && !hasPower && !s.AutoPower:
		nanoseconds := math.Round(s.Backoff * float64(time.Second))
		asked.settings, err = setting.Parse(setting.Backoff.Key, fmt.Sprint(nanoseconds/float64(time.Millisecond), "ms"))
		asked.name = "backoff"
		asked.value = setting.Backoff.Of(asked.settings).String()
	default:
		err = errors.New("give one of power_dbm, auto_power and backoff_s")
	}
	return asked, err
}

// postSetting answers for each node apart, so one that is unknown or refuses does not hold up the others.
func (s *Service) postSetting(c *call, request api.SetRequest) (api.Outcomes, error) {
	asked, err := readChange(request.Setting)
	c.entry.Target = request.Nodes
	c.entry.Detail = strings.TrimSpace(asked.name + " " + asked.value)
	if err != nil {
		return api.Outcomes{}, bad(err)
	}
	nodes, unknown, err := resolve(request.Nodes, s.candidates(request.Nodes))
	if err != nil {
		return api.Outcomes{}, err
	}
	outcomes, err := s.apply(c.who.Name, nodes, asked.settings)
	if err != nil {
		return api.Outcomes{}, err
	}
	answer := api.Outcomes{Nodes: map[string]api.Outcome{}}
	for name, why := range unknown {
		answer.Nodes[name] = api.Outcome{Asked: asked.value, Error: why.Error()}
	}
	for name, outcome := range outcomes {
		answer.Nodes[name] = describeOutcome(outcome)
	}
	if failed := answer.Failed(); len(failed) > 0 {
		c.entry.Error = fmt.Sprintf("at %d of %d nodes, %s: %s",
			len(failed), len(answer.Nodes), strings.Join(failed, ","), answer.Nodes[failed[0]].Error)
	}
	return answer, nil
}

// apply returns when each node has answered, or has been given up on.
func (s *Service) apply(who string, nodes []string, settings setting.Values) (map[string]core.Outcome, error) {
	if len(nodes) == 0 {
		return nil, nil
	}
	done := make(chan map[string]core.Outcome, 1)
	accepted := s.controller.Do(func(inner *core.Controller) {
		inner.Set(who, nodes, settings, func(outcomes map[string]core.Outcome) { done <- outcomes })
	})
	if !accepted {
		return nil, errClosing
	}
	outcomes := <-done
	// A setting leases the nodes that were free.
	s.saveLeasesSoon()
	return outcomes, nil
}

func describeOutcome(o core.Outcome) api.Outcome {
	return api.Outcome{
		Asked:   o.Asked,
		Result:  o.Applied,
		Note:    o.Note,
		Error:   o.Refused,
		Applied: applied(o.Radio),
		Lease:   describeLease(o.Lease),
	}
}

// postUnpin takes the set "all" for all the nodes that the caller holds.
func (s *Service) postUnpin(c *call, request api.NodesRequest) (api.Names, error) {
	c.entry.Target = request.Nodes
	nodes, err := resolveAll(request.Nodes, s.known())
	if err != nil {
		return api.Names{}, err
	}
	var unpinned []string
	s.controller.Do(func(inner *core.Controller) {
		if request.Nodes == nodeset.All {
			nodes = slices.DeleteFunc(nodes, func(node string) bool {
				lease := inner.Status(node).Lease
				return lease == nil || lease.Holder != c.who.Name
			})
		}
		unpinned, err = inner.Unpin(c.who.Name, nodes)
	})
	if err != nil {
		return api.Names{}, refusal(http.StatusConflict, err)
	}
	// An empty list must not become null in JSON.
	return api.Names{Nodes: append([]string{}, unpinned...)}, nil
}
