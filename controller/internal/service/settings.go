package service

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// A change is what a request asks for.
type change struct {
	settings setting.Values
	// words are for the audit log. They hold no value but a setting's.
	words string
}

// readChange holds a request to the same limits as the experiment file.
// The change has its words even if it is refused.
func readChange(request api.SetRequest) (change, error) {
	if request.Settings == nil {
		return readPowerOrBackoff(request.Setting)
	}
	if request.Setting != (api.Setting{}) {
		return change{}, errors.New("give settings alone, without power_dbm, auto_power or backoff_s")
	}
	settings, err := parser.ParseAssignments(request.Settings)
	var words []string
	for _, asked := range settings.Describe() {
		words = append(words, asked.Setting+" "+asked.Asked)
	}
	return change{settings: settings, words: strings.Join(words, ", ")}, err
}

func readPowerOrBackoff(s api.Setting) (asked change, err error) {
	hasPower := s.Power != nil
	hasBackoff := s.Backoff != 0
	switch {
	case hasPower && !s.AutoPower && !hasBackoff:
		asked.words = fmt.Sprintf("power %v dBm", *s.Power)
		asked.settings, err = setting.Parse(setting.Power.Key, fmt.Sprint(*s.Power, "dBm"))
	case s.AutoPower && !hasPower && !hasBackoff:
		asked.words = "power auto"
		asked.settings = setting.AutoPower.To(true)
	case hasBackoff && !hasPower && !s.AutoPower:
		nanoseconds := math.Round(s.Backoff * float64(time.Second))
		asked.settings, err = setting.Parse(setting.Backoff.Key, fmt.Sprint(nanoseconds/float64(time.Millisecond), "ms"))
		asked.words = "backoff " + setting.Backoff.Of(asked.settings).String()
	default:
		err = errors.New("give one of power_dbm, auto_power and backoff_s, or else settings")
	}
	return asked, err
}

// postSetting answers for each node apart, so one that is unknown or refuses does not hold up the others.
func (s *Service) postSetting(c *call, request api.SetRequest) (api.Outcomes, error) {
	asked, err := readChange(request)
	c.entry.Target = request.Nodes
	c.entry.Detail = asked.words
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
		answer.Nodes[name] = describeOutcome(core.OutcomeOf(asked.settings, nil, why.Error()))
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

// noteForbiddenSetting tells the audit log what was tried. The request itself is not quoted, since it may hold a passphrase.
func noteForbiddenSetting(c *call) {
	var request api.SetRequest
	if json.NewDecoder(io.LimitReader(c.Body, maxRequest)).Decode(&request) != nil {
		return
	}
	asked, _ := readChange(request)
	c.entry.Target = request.Nodes
	c.entry.Detail = asked.words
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
	outcome := api.Outcome{
		Asked:   sumUp(o.Results, func(r protocol.Result) string { return r.Asked }),
		Note:    sumUp(o.Results, func(r protocol.Result) string { return r.Note }),
		Error:   sumUp(o.Results, func(r protocol.Result) string { return r.Refused }),
		Applied: applied(o.Radio),
		Lease:   describeLease(o.Lease),
	}
	if outcome.Error == "" {
		outcome.Result = sumUp(o.Results, func(r protocol.Result) string { return r.Applied })
	}
	refusedAlike := true
	for _, r := range o.Results {
		refusedAlike = refusedAlike && r.Refused == o.Results[0].Refused
		outcome.Results = append(outcome.Results, api.SettingResult{
			Key:     r.Setting,
			Asked:   r.Asked,
			Applied: r.Applied,
			Note:    r.Note,
			Error:   r.Refused,
		})
	}
	if refusedAlike {
		outcome.Error = o.Results[0].Refused
	}
	return outcome
}

// sumUp joins one part of each result. If there are several results, each part comes after its key.
func sumUp(results []protocol.Result, partOf func(protocol.Result) string) string {
	if len(results) == 1 {
		return partOf(results[0])
	}
	var parts []string
	for _, result := range results {
		if part := partOf(result); part != "" {
			parts = append(parts, result.Setting+": "+part)
		}
	}
	return strings.Join(parts, "; ")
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
	return namesAnswer(unpinned), nil
}
