package parser

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/survey"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// readSurvey gives a medium its measured links, if it names any.
func (r *reader) readSurvey(medium *document.Field) {
	f, digest := medium.Key("survey"), medium.Key("survey_digest")
	power := document.Get(medium.Key("survey_power"), powerOrAuto)
	if !f.Given() {
		return
	}
	s, err := r.files.survey(f)
	if errors.Is(err, errNoFiles) {
		// Real nodes do not need it.
		r.RealOnly, r.Medium.SurveyDigest = cmp.Or(r.RealOnly, f.Problem("%v", err)), document.Get(digest, document.AnyText)
		return
	} else if err != nil {
		f.Fail("%v", err)
		return
	}
	nodes, unmatched := r.surveyed(s.Names())
	if len(unmatched) > 0 {
		f.Fail("it has no links of %s: it knows %s", nodeset.Brief(unmatched), nodeset.Brief(s.Names()))
	} else if one := s.Soundings[0]; power == nil && one.Power == nil && slices.ContainsFunc(s.Soundings, func(one survey.Sounding) bool { return one.Signal != nil }) {
		f.Fail("it gives signals, and not the power that was sent: add that, as in survey_power: 14dBm")
	}
	var ricianK *float64
	if r.Medium.Fading {
		ricianK = &r.Medium.RicianK
	}
	r.Medium.Replay, r.Medium.SurveyDigest, r.SurveyText = survey.NewReplay(s.Survey, nodes, power, r.Medium.Noise, ricianK), s.digest, s.text
	f.Set(spec.SurveyFile)
	digest.Set(s.digest)
}

var digits = regexp.MustCompile(`\d+`)

// numbersOf gives "1.2" for node01-02, and for 10.10.1.2 if count is 2.
func numbersOf(name string, count int) string {
	numbers := digits.FindAllString(name, -1)
	numbers = numbers[max(0, len(numbers)-count):]
	for i := range numbers {
		numbers[i] = strings.TrimLeft(numbers[i], "0")
	}
	return strings.Join(numbers, ".")
}

var numeric = regexp.MustCompile(`^[\d.]+$`)

// surveyed matches a survey's names to the nodes: by host, by name, or an address or a
// bare number to the host whose numbers it ends in, if no other does.
func (r *reader) surveyed(names []string) (nodes map[string]int, unmatched []string) {
	directory, numbered := nodeset.NewDirectory(names), map[string][]string{}
	for _, name := range names {
		for count := 1; count <= 2 && numeric.MatchString(name); count++ {
			if key := numbersOf(name, count); !slices.Contains(numbered[key], name) {
				numbered[key] = append(numbered[key], name)
			}
		}
	}
	byNumber := func(host string) string {
		for count := 2; count >= 1; count-- {
			if found := numbered[numbersOf(host, count)]; len(found) == 1 {
				return found[0]
			}
		}
		return ""
	}
	nodes = map[string]int{}
	for i, node := range r.Nodes {
		byHost, _ := directory.Find(node.Host)
		byName, _ := directory.Find(node.Name)
		name := cmp.Or(byHost, byName, byNumber(node.Host))
		wired := slices.ContainsFunc(r.Wires, func(w spec.Wire) bool { return slices.Contains(w.Between[:], i) })
		if _, taken := nodes[name]; name != "" && !taken {
			nodes[name] = i
		} else if !wired && !node.Optional {
			unmatched = append(unmatched, node.Name)
		}
	}
	return nodes, unmatched
}
