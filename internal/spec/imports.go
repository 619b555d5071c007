package spec

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/airloop/airloop/internal/document"
	"github.com/airloop/airloop/internal/nodeset"
	"github.com/airloop/airloop/internal/quantity"
	"github.com/airloop/airloop/internal/sheet"
	"github.com/airloop/airloop/internal/survey"
	"github.com/airloop/airloop/internal/topology"
)

// SurveyFile is what the resolved text calls the survey, whose copy lies beside it.
const SurveyFile = "survey.csv"

var errNoFiles = errors.New("a controller reads no files for a run: start it with airloop run, or paste what airloop check --resolved prints")

// files reads what an experiment names, each file once for all the runs of a sweep.
type files struct {
	dir     string
	allowed bool

	mu      sync.Mutex
	surveys map[string]*surveyFile
}

type surveyFile struct {
	*survey.Survey
	text   []byte
	digest string
}

// path is from the experiment's folder, or for an override from the user's own.
func (fs *files) path(f *document.Field) string {
	path := filepath.FromSlash(strings.ReplaceAll(document.Get(f, anyText), `\`, "/"))
	if filepath.IsAbs(path) || f.Overridden() {
		return path
	}
	return filepath.Join(fs.dir, path)
}

func anyText(text string) (string, error) { return text, nil }

func (fs *files) read(path string, most int64) ([]byte, error) {
	if !fs.allowed {
		return nil, errNoFiles
	}
	if info, err := os.Stat(path); err == nil && (info.Size() > most || !info.Mode().IsRegular()) {
		return nil, fmt.Errorf("%s is not a file of at most %d MiB", path, most>>20)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, most))
}

func (fs *files) survey(f *document.Field) (*surveyFile, error) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	path := fs.path(f)
	if fs.surveys[path] == nil {
		text, err := fs.read(path, sheet.MaxSize)
		if err != nil {
			return nil, err
		}
		s, err := survey.Read(path, text)
		if err != nil {
			return nil, err
		}
		fs.surveys[path] = &surveyFile{s, text, fmt.Sprintf("sha256-%.8x", sha256.Sum256(text))}
	}
	return fs.surveys[path], nil
}

// importFiles writes what other files say into the tree, so that its text stands alone.
func (r *reader) importFiles(tree *document.Value) {
	take := func(key string, imported func(*document.Field, *document.Value) error) {
		if f := r.root.Key(key); f.Given() {
			if err := imported(f, tree); err != nil {
				f.Fail("%v", err)
			}
			tree.Remove(key)
		}
	}
	take("topology", r.importTopology)
	take("positions", r.importPositions)
	if medium := r.root.Key("medium"); medium.Has("survey") && !r.root.Has("nodes") {
		if s, err := r.files.survey(medium.Key("survey")); err == nil {
			addNodes(tree, s.Names())
		} else {
			medium.Key("survey").Fail("%v", err)
		}
	}
}

// addNodes returns the map of nodes, with any of these that it lacked.
func addNodes(tree *document.Value, names []string) *document.Value {
	nodes := tree.Ensure("nodes")
	spellOutSet(nodes)
	had := map[string]bool{}
	for _, node := range nodes.Children {
		had[node.Key] = true
	}
	for _, name := range names {
		if !had[name] {
			nodes.Children = append(nodes.Children, &document.Value{Key: name, Place: nodes.Place})
		}
	}
	return nodes
}

func (r *reader) importTopology(f *document.Field, tree *document.Value) error {
	file, shared := f, tree.Child("topology")
	if f.Kind() == document.Map {
		file = f.Required("file")
		readWire(f, Wire{})
		if f.Close(); f.Err() != nil {
			return nil
		}
	}
	path := r.files.path(file)
	text, err := r.files.read(path, topology.MaxSize)
	if err != nil {
		return err
	}
	network, err := topology.Read(path, text)
	if err != nil {
		return err
	}
	addNodes(tree, network.Nodes)
	wires := tree.Ensure("wires")
	if wires.Kind != document.List && wires.Kind != document.Empty {
		return errors.New("beside a topology, wires must be a list")
	}
	wires.Kind = document.List
	for _, w := range network.Wires {
		if w.Bits == 0 && shared.Child("capacity") == nil {
			return fmt.Errorf("%s gives no capacity with a unit between %s and %s: write topology: {file: %s, capacity: 100Mbps}", path, w.Between[0], w.Between[1], document.Get(file, anyText))
		}
		item := &document.Value{Place: shared.Place}
		item.Ensure("between").SetList(w.Between[:]...)
		item.Ensure("capacity").SetText(strconv.FormatFloat(w.Bits/1e6, 'f', -1, 64) + "Mbps")
		item.Ensure("delay").SetText(w.Delay.String())
		for _, own := range shared.Children {
			if own.Key != "file" {
				item.Ensure(own.Key).SetText(own.Text)
			}
		}
		wires.Children = append(wires.Children, item)
	}
	return nil
}

var positionsLayout = sheet.Layout{Labels: 1, Columns: []sheet.Column{{"name", "node", "host", "hostname", "id"}, {"x", "pos x"}, {"y", "pos y"}, {"z", "pos z", "height"}}}

var summaryRow = regexp.MustCompile(`(?i)^(totals?|sum|mean|average)$`)

var lengthUnit = regexp.MustCompile(`(?i)(?:[(\[] *([a-z]+) *[)\]]|[^a-z](cm|km|mm|ft|in|inch|inches|feet)$)`)

func (r *reader) importPositions(f *document.Field, tree *document.Value) error {
	path := r.files.path(f)
	text, err := r.files.read(path, topology.MaxSize)
	if err != nil {
		return err
	}
	table, err := sheet.Read(path, text, positionsLayout)
	if err != nil {
		return err
	} else if len(table.Rows) > nodeset.MaxNames {
		return fmt.Errorf("%s has more than %d nodes", path, nodeset.MaxNames)
	}
	var names []string
	places := map[string][]string{}
	for _, row := range table.Rows {
		name := table.Text(row, 0)
		if summaryRow.MatchString(name) {
			return table.Problem(row, fmt.Errorf("%s looks like a sum, not a node: delete the row", name))
		} else if err := nodeset.CheckName(name); err != nil {
			return table.Problem(row, err)
		} else if places[name] != nil {
			return table.Problem(row, fmt.Errorf("%s is listed twice", name))
		}
		if places[name], err = coordinates(table, row); err != nil {
			return err
		}
		names = append(names, name)
	}
	added := names
	if r.root.Has("nodes") {
		added = nil
	}
	directory := nodeset.NewDirectory(names)
	for _, node := range addNodes(tree, added).Children {
		if name, _ := directory.Find(node.Key); name != "" && node.Kind != document.Scalar && node.Child("at") == nil {
			node.Ensure("at").SetList(places[name]...)
		} else if node.Child("at") == nil {
			return fmt.Errorf("%s has no position for %s", path, node.Key)
		}
	}
	return nil
}

func coordinates(table *sheet.Sheet, row sheet.Row) (at []string, err error) {
	for column := 1; column <= 3; column++ {
		unit := strings.Join(append(lengthUnit.FindStringSubmatch(table.Heading(column)), "")[1:], "")
		if strings.HasPrefix(strings.ToLower(unit), "met") {
			unit = "m"
		}
		value, err := sheet.Value(table, row, column, unit, quantity.Metres)
		if err != nil {
			return nil, err
		} else if value != nil {
			at = append(at, strconv.FormatFloat(*value, 'f', -1, 64))
		} else if column < 3 {
			return nil, table.Problem(row, errors.New("expected a name, x and y"))
		}
	}
	return at, nil
}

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
		r.RealOnly, r.Medium.SurveyDigest = cmp.Or(r.RealOnly, f.Problem("%v", err)), document.Get(digest, anyText)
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
	f.Set(SurveyFile)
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
		wired := slices.ContainsFunc(r.Wires, func(w Wire) bool { return slices.Contains(w.Between[:], i) })
		if _, taken := nodes[name]; name != "" && !taken {
			nodes[name] = i
		} else if !wired && !node.Optional {
			unmatched = append(unmatched, node.Name)
		}
	}
	return nodes, unmatched
}
