// Package parser reads the experiment file. Each key is declared beside the code that reads it, with its
// default and its limits, and [Schema] is made from the same declarations.
package parser

import (
	"path/filepath"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/yamldoc"
)

// Parse reads an experiment and applies overrides such as "duration=60s" to it. It
// opens no other files. source names the file in messages. The error is [document.Problems].
func Parse(source string, data []byte, overrides ...string) (*spec.Experiment, error) {
	return parse(source, new(files), data, overrides)
}

// ParseSaved is Parse for the experiment of a run that has been made. It leaves out the checks that
// only keep a run from starting.
func ParseSaved(source string, data []byte) (*spec.Experiment, error) {
	return parse(source, &files{saved: true}, data, nil)
}

// ParseFile is Parse for a file on this machine, which may name others.
func ParseFile(path string, data []byte, overrides ...string) (*spec.Experiment, error) {
	beside := &files{dir: filepath.Dir(path), allowed: true, surveys: map[string]*surveyFile{}}
	return parse(path, beside, data, overrides)
}

func parse(source string, fs *files, data []byte, overrides []string) (*spec.Experiment, error) {
	parseYAML := yamldoc.Parse
	if fs.saved {
		parseYAML = yamldoc.ParseFormatted
	}
	tree, err := parseYAML(source, data)
	if err != nil {
		return nil, err
	}
	if tree.Kind != document.Map {
		return nil, document.ProblemAt(tree.Place, "",
			"not an experiment: expected keys such as version, duration, nodes and flows")
	}
	return origin{source: source, files: fs, tree: tree}.With(overrides)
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
	o.tree.Remove(sweepKey.Name)
	o.tree.Remove(repeatKey.Name)
	dropKeyLabels(o.tree)
	return o.With(overrides)
}

// With implements [spec.Origin].
func (o origin) With(overrides []string) (*spec.Experiment, error) {
	tree := o.tree.Copy()
	for _, override := range overrides {
		if err := applyOverride(tree, override); err != nil {
			return nil, err
		}
	}
	if isSweep(o.tree) && !isSweep(tree) {
		dropKeyLabels(tree)
	}
	o.tree = tree.Copy()
	r := reader{
		Experiment: &spec.Experiment{Origin: o},
		root:       document.Root(tree),
		files:      o.files,
	}
	r.importFiles(tree)
	if err := r.root.Err(); err != nil {
		return nil, err
	}
	// A large topology makes a large tree, so it is copied only if that may be needed.
	var withoutDefaults *document.Value
	if tree.Child(sweepKey.Name) != nil || tree.Child(repeatKey.Name) != nil {
		withoutDefaults = tree.Copy()
	}
	r.read(o.source)
	if err := r.root.Err(); err != nil {
		return nil, err
	}
	if r.Sweep.Many() {
		r.Text = r.sweepText(withoutDefaults)
	} else {
		r.Text = withoutPassphrases(tree).Format()
		r.SecretText = tree.Format()
	}
	return r.Experiment, nil
}

// sweepText is the resolved text of a sweep. It has no defaults, because each point has its own.
func (r *reader) sweepText(withoutDefaults *document.Value) []byte {
	if r.SurveyText != nil {
		withoutDefaults.Ensure(mediumKey.Name).Ensure(surveyKey.Name).SetText(spec.SurveyFile)
	}
	withoutDefaults.Ensure(nameKey.Name).SetText(r.Name)
	return withoutPassphrases(withoutDefaults).Format()
}
