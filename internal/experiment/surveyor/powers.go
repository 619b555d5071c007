package surveyor

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/survey"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/policy/response"
)

var powerNotFollowed = warning.Kind{Name: "power-not-followed", Weight: warning.Caution}

// checkPowers warns of each radio whose signal did not follow its power.
func (s *Surveyor) checkPowers(made *survey.Survey) (warnings []warning.Warning) {
	names := made.Names()
	monitor := response.NewMonitor(len(names))
	// The monitor weighs each reading against the one before. Those of neighbouring powers differ by too little to tell much.
	lowest := map[[2]int]response.Reading{}
	highest := map[[2]int]response.Reading{}
	var links [][2]int
	for _, one := range made.Soundings {
		if one.Signal == nil || *one.Delivery < response.LeastDelivery {
			continue
		}
		link := [2]int{slices.Index(names, one.From), slices.Index(names, one.To)}
		sent := float64(s.frames)
		reading := response.Reading{Power: *one.Power, Signal: *one.Signal, Sent: sent, Received: sent * *one.Delivery}
		if _, known := lowest[link]; !known {
			lowest[link] = reading
			links = append(links, link)
		}
		highest[link] = reading
	}
	for _, link := range links {
		monitor.Take(link[0], link[1], lowest[link])
		monitor.Take(link[0], link[1], highest[link])
	}
	for node, name := range names {
		if finding := monitor.Warning(node, name); finding != "" {
			warnings = append(warnings, powerNotFollowed.Of("%s; the survey holds what it really did, and airloop calibrate tells more", finding))
		}
	}
	return warnings
}
