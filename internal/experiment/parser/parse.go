// Package parser reads the experiment file: its keys, their defaults and their limits.
package parser

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/yamldoc"
)

const maxDuration = 30 * 24 * time.Hour

// Parse reads an experiment and applies overrides such as "duration=60s" to it. It
// opens no other files. source names the file in messages. The error is [document.Problems].
func Parse(source string, data []byte, overrides ...string) (*spec.Experiment, error) {
	return parse(source, new(files), data, overrides)
}

// ParseFile is Parse for a file on this machine, which may name others.
func ParseFile(path string, data []byte, overrides ...string) (*spec.Experiment, error) {
	return parse(path, &files{dir: filepath.Dir(path), allowed: true, surveys: map[string]*surveyFile{}}, data, overrides)
}

func parse(source string, fs *files, data []byte, overrides []string) (*spec.Experiment, error) {
	tree, err := yamldoc.Parse(source, data)
	if err != nil {
		return nil, err
	}
	if tree.Kind != document.Map {
		return nil, document.Problems{{Place: tree.Place, Message: "not an experiment: expected keys such as version, duration, nodes and flows"}}
	}
	return origin{source, fs, tree}.With(overrides)
}

// An origin is an experiment before its defaults, some of which follow from other keys.
type origin struct {
	source string
	files  *files
	tree   *document.Value
}

// Single implements [spec.Origin].
func (o origin) Single(overrides []string) (*spec.Experiment, error) {
	o.tree = o.tree.Copy()
	o.tree.Remove("sweep")
	o.tree.Remove("repeat")
	return o.With(overrides)
}

// With implements [spec.Origin].
func (o origin) With(overrides []string) (*spec.Experiment, error) {
	tree := o.tree.Copy()
	for _, override := range overrides {
		if key, _, _ := strings.Cut(override, "="); tree.Child("sweep") != nil {
			tree.Child("sweep").Remove(strings.TrimSpace(key)) // or the sweep would undo it
		}
		if removeNamed(tree, override) {
			continue
		}
		for _, single := range forEachNode(override) {
			if err := yamldoc.Override(tree, single, spellOutSet); err != nil {
				return nil, err
			}
		}
	}
	r := reader{Experiment: &spec.Experiment{Origin: origin{o.source, o.files, tree.Copy()}}, root: document.Root(tree), files: o.files}
	r.importFiles(tree)
	undefaulted := tree.Copy()
	if r.root.Err() == nil {
		r.read(o.source)
	}
	if r.root.Err() != nil {
		return nil, r.root.Err()
	}
	if r.Sweep.Many() {
		// Each point has defaults of its own.
		if tree = undefaulted; r.SurveyText != nil {
			tree.Ensure("medium").Ensure("survey").SetText(spec.SurveyFile)
		}
		tree.Ensure("name").SetText(r.Name)
	}
	r.Text = tree.Format()
	return r.Experiment, nil
}

// removeNamed applies an override such as "flows.f=", and reports whether it was one.
// Other empty values stay in the tree, but an empty flow or app would lack its required keys.
func removeNamed(tree *document.Value, override string) bool {
	path, value, isAssignment := strings.Cut(override, "=")
	if !isAssignment || strings.TrimSpace(value) != "" {
		return false
	}
	key, name, _ := strings.Cut(strings.TrimSpace(path), ".")
	if key != "flows" && key != "apps" {
		return false
	}
	section := tree.Child(key)
	if section == nil || section.Kind != document.Map || section.Child(name) == nil {
		return false
	}
	section.Remove(name)
	if len(section.Children) == 0 {
		tree.Remove(key)
	}
	return true
}

// reader fills an Experiment from its document.
type reader struct {
	*spec.Experiment
	root       *document.Field
	names      []string
	index      map[string]int
	nodeFields []*document.Field
	noRadios   bool
	files      *files
	directory  nodeset.Directory
	groups     map[string][]int
	appTimes   []appTimes // for each of Apps
}

func (r *reader) read(source string) {
	root := r.root
	if _, ok := document.Read(root.Key("version").Or(strconv.Itoa(spec.Version)), version); !ok {
		return
	}
	r.Name = document.Get(root.Key("name").Or(strings.TrimSuffix(filepath.Base(source), filepath.Ext(source))), title)
	r.Seed = document.Get(root.Key("seed").Or("1"), seed)
	r.Duration = document.Get(root.Required("duration"), quantity.Between(quantity.Duration, time.Millisecond, maxDuration))
	r.MeasureFrom = r.timeInRun(root.Key("measure_from").Or((r.Duration / 2).String()))

	r.noRadios = root.Has("wires") && !root.Has("radio") && !root.Has("medium") && !root.Has("links")
	r.readNodes(root.Required("nodes"), root.Key("radio"))
	r.readLayout(root.Key("layout"))
	r.Wait = document.Get(root.Key("wait").Or("10s"), quantity.Between(quantity.Duration, time.Second, 24*time.Hour))
	r.readGroups(root.Key("groups"))
	r.readMap(root.Key("map"))
	r.checkNetworks()
	r.readLinks(root.Key("links"))
	r.readWires(root.Key("wires"))
	r.readMedium(root.Key("medium"))
	if r.readApps(root.Key("apps")); r.Apps == nil {
		root.Required("flows")
	}
	r.readFlows(root.Key("flows"))
	r.readAllocator(root.Key("allocator"))
	r.settleTransports()
	r.readControl(root.Key("control"))
	r.markWired()
	r.readTransportSections()
	r.readEvents(root.Key("events"))
	r.readSweep(root.Key("sweep"), root.Key("repeat"))
	root.Key("$schema")
	root.Close()
}

// timeInRun reads a time that must come before the end.
func (r *reader) timeInRun(f *document.Field) time.Duration {
	at := document.Get(f, quantity.Between(quantity.Duration, 0, maxDuration))
	if r.Duration > 0 && at >= r.Duration {
		f.Fail("%v is not before the end of the run, at %v", at, r.Duration)
	}
	return at
}

func version(text string) (int, error) {
	v, err := quantity.Integer(text)
	if err == nil && v != spec.Version {
		return 0, fmt.Errorf("this airloop reads version %d, not %d", spec.Version, v)
	}
	return v, err
}

func title(text string) (string, error) {
	const longest = 200
	if text == "" || len(text) > longest || strings.ContainsFunc(text, unicode.IsControl) {
		return "", fmt.Errorf("a name is one line of 1 to %d bytes", longest)
	}
	return text, nil
}

func seed(text string) (uint64, error) {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n > spec.MaxSeed {
		return 0, fmt.Errorf("%q is not a whole number from 0 to %d", text, uint64(spec.MaxSeed))
	}
	return n, nil
}
