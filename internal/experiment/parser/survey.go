package parser

import (
	"cmp"
	"errors"
	"maps"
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

// readSurvey gives a medium its measured links, if it names a survey.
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
	names := file.Names()
	nodes, unmatched := r.matchSurveyed(names)
	switch {
	case len(unmatched) > 0:
		f.Fail("it has no links of %s: it knows %s", nodeset.Brief(unmatched), nodeset.Brief(names))
	case power == nil && file.NeedsPower():
		f.Fail("it gives signals, and not the power that was sent: add that, as in survey_power: 14dBm")
	}
	conditions := survey.Conditions{Nodes: nodes, Power: power, Noise: r.Medium.Noise}
	if r.Medium.Fading {
		conditions.RicianK = &r.Medium.RicianK
	}
	r.Remarks = append(r.Remarks, file.Remarks...)
	r.remarkOnSurvey(r.files.path(f), file.Table, names, conditions)
	r.Medium.Replay = survey.NewReplay(file.Table, conditions)
	r.Medium.SurveyDigest = file.digest
	r.SurveyText = file.text
	f.Set(spec.SurveyFile)
	digest.Set(file.digest)
}

// remarkOnSurvey names the rows that this experiment has no use for.
func (r *reader) remarkOnSurvey(path string, table *survey.Table, names []string, c survey.Conditions) {
	var strangers, respelt []string
	spellings := make([]int, len(r.Nodes))
	for _, node := range c.Nodes {
		spellings[node]++
	}
	for _, name := range names {
		node, used := c.Nodes[name]
		switch {
		case !used:
			strangers = append(strangers, name)
		case spellings[node] > 1 && name != r.names[node]:
			respelt = append(respelt, name+" for "+r.names[node])
		}
	}
	if strangers != nil {
		r.remark("%s: the rows of %s are not used, since the experiment has no such node", path, nodeset.Brief(strangers))
	}
	if respelt != nil {
		r.remark("%s: names that differ only in case are taken for one node: %s", path, nodeset.Brief(respelt))
	}
	with, without := table.RowsByPower()
	switch {
	case c.Power != nil && without == 0:
		r.remark("medium.survey_power is not used, since every row of %s gives its power", path)
	case c.Power == nil && with > 0 && without > 0:
		r.remark("%s: rows without a power (%d of %d) are not used where their link has rows with one: "+
			"give medium.survey_power", path, without, with+without)
	}
}

// matchSurveyed returns the node for each of a survey's names that has one, and the nodes that need the survey and
// are not in it. A name matches by host, by the node's name, or else by its numbers. Case counts only between nodes.
func (r *reader) matchSurveyed(names []string) (nodes map[string]int, unmatched []string) {
	directory := nodeset.NewDirectory(names)
	numbered := newNumberedNames(names)
	nodes = map[string]int{}
	matched := make([]bool, len(r.Nodes))
	claim := func(name string, node int) {
		if _, taken := nodes[name]; name != "" && !taken {
			nodes[name] = node
			matched[node] = true
		}
	}
	spellings := map[string][]string{}
	for _, name := range names {
		spellings[strings.ToLower(name)] = append(spellings[strings.ToLower(name)], name)
	}
	folded := nodeset.NewDirectory(slices.Sorted(maps.Keys(spellings)))
	meant := make([]string, len(r.Nodes)) // in lower case
	for i, node := range r.Nodes {
		exact := findNode(directory, node.Host, node.Name)
		meant[i] = cmp.Or(strings.ToLower(exact), findNode(folded, strings.ToLower(node.Host), strings.ToLower(node.Name)))
		if meant[i] == "" {
			exact = numbered.find(node.Host)
		}
		claim(exact, i)
	}
	for i, node := range r.Nodes {
		for _, name := range spellings[meant[i]] {
			claim(name, i)
		}
		if !matched[i] && !r.hasWire(i) && !node.Optional {
			unmatched = append(unmatched, node.Name)
		}
	}
	return nodes, unmatched
}

// findNode returns the entry for a node's host, or else that for its name, or "".
func findNode(directory nodeset.Directory, host, name string) string {
	byHost, _ := directory.Find(host)
	byName, _ := directory.Find(name)
	return cmp.Or(byHost, byName)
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
			// A second name is enough to show that an ending is ambiguous.
			if len(numbered[ending]) < 2 && !slices.Contains(numbered[ending], name) {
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
