package parser

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/survey"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/radio"
)

// The keys of a medium that replays a survey.
var (
	surveyKey = schema.Key[string]{
		Name: "survey",
		Doc:  "A file of measured links to replay.",
		Type: schema.Text,
	}
	surveyDigestKey = schema.Compound{
		Name:  "survey_digest",
		Doc:   "The survey's checksum, which airloop fills in.",
		Shape: schema.Anything,
	}
	surveyPowerKey = schema.Key[*radio.Power]{
		Name: "survey_power",
		Doc:  "The power that was sent, if the survey does not say.",
		Type: schema.Type[*radio.Power]{
			Parse: powerOrAuto,
			Shape: schema.AnyOf(schema.Words(setting.AutoPower.Word), setting.Power.Type.Shape),
		},
	}

	surveyKeys = schema.Group{surveyKey, surveyDigestKey, surveyPowerKey}
)

// powerOrAuto returns nil for "auto".
func powerOrAuto(text string) (*radio.Power, error) {
	if strings.EqualFold(text, setting.AutoPower.Word) {
		return nil, nil
	}
	power, err := setting.Power.Parse(text)
	return &power, err
}

// readSurvey gives a medium its measured links, if it names any.
func (r *reader) readSurvey(medium *document.Field) {
	f := surveyKey.In(medium)
	digest := surveyDigestKey.In(medium)
	power := surveyPowerKey.Get(medium)
	if !f.Given() {
		return
	}
	file, err := r.files.survey(f)
	if errors.Is(err, errNoFiles) {
		r.needRealNodes(f, "%v", err)
		r.Medium.SurveyDigest = schema.Text.Get(digest)
		return
	}
	if err != nil {
		f.Fail("%v", err)
		return
	}
	nodes, unmatched := r.matchSurveyed(file.Names())
	hasSignal := func(one survey.Sounding) bool { return one.Signal != nil }
	switch {
	case len(unmatched) > 0:
		f.Fail("it has no links of %s: it knows %s", nodeset.Brief(unmatched), nodeset.Brief(file.Names()))
	case power == nil && file.Soundings[0].Power == nil && slices.ContainsFunc(file.Soundings, hasSignal):
		f.Fail("it gives signals, and not the power that was sent: add that, as in survey_power: 14dBm")
	}
	var ricianK *float64
	if r.Medium.Fading {
		ricianK = &r.Medium.RicianK
	}
	r.Medium.Replay = survey.NewReplay(file.Survey, nodes, power, r.Medium.Noise, ricianK)
	r.Medium.SurveyDigest = file.digest
	r.SurveyText = file.text
	f.Set(spec.SurveyFile)
	digest.Set(file.digest)
}

// matchSurveyed returns the node for each of a survey's names that has one, and the nodes that need
// the survey and are not in it. A name matches by host, by the node's name, or else by its numbers.
func (r *reader) matchSurveyed(names []string) (nodes map[string]int, unmatched []string) {
	directory := nodeset.NewDirectory(names)
	numbered := newNumberedNames(names)
	nodes = map[string]int{}
	for i, node := range r.Nodes {
		byHost, _ := directory.Find(node.Host)
		byName, _ := directory.Find(node.Name)
		name := cmp.Or(byHost, byName, numbered.find(node.Host))
		_, taken := nodes[name]
		switch {
		case name != "" && !taken:
			nodes[name] = i
		case !r.hasWire(i) && !node.Optional:
			unmatched = append(unmatched, node.Name)
		}
	}
	return nodes, unmatched
}

// numberedNames holds the names that are addresses or bare numbers, under the one or two numbers that they end in.
type numberedNames map[string][]string

var (
	digits  = regexp.MustCompile(`\d+`)
	numeric = regexp.MustCompile(`^[\d.]+$`)
)

func newNumberedNames(names []string) numberedNames {
	numbered := numberedNames{}
	for _, name := range names {
		if !numeric.MatchString(name) {
			continue
		}
		for _, ending := range []string{lastNumbers(name, 1), lastNumbers(name, 2)} {
			if !slices.Contains(numbered[ending], name) {
				numbered[ending] = append(numbered[ending], name)
			}
		}
	}
	return numbered
}

// find returns the only name that ends in the same numbers as a host's, or "".
func (n numberedNames) find(host string) string {
	for _, ending := range []string{lastNumbers(host, 2), lastNumbers(host, 1)} {
		if found := n[ending]; len(found) == 1 {
			return found[0]
		}
	}
	return ""
}

// lastNumbers gives "1.2" for the last two of node01-02, and for those of 10.10.1.2.
func lastNumbers(name string, count int) string {
	numbers := digits.FindAllString(name, -1)
	numbers = numbers[max(0, len(numbers)-count):]
	for i := range numbers {
		numbers[i] = strings.TrimLeft(numbers[i], "0")
	}
	return strings.Join(numbers, ".")
}
