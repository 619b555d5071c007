package parser

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/airloop/airloop/internal/experiment/spec"
)

func addFiles(f *testing.F, patterns ...string) {
	for _, pattern := range patterns {
		paths, _ := filepath.Glob(pattern)
		if len(paths) == 0 {
			f.Fatalf("there is no %s", pattern)
		}
		for _, path := range paths {
			text, err := os.ReadFile(path)
			if err != nil {
				f.Fatal(err)
			}
			f.Add(text)
		}
	}
}

// mustReopen holds an experiment to what a results folder and the agents need of it.
func mustReopen(t *testing.T, e *spec.Experiment) {
	if again, err := Parse("saved", e.Text); err != nil {
		t.Fatalf("the saved experiment does not open: %v\n%s", err, e.Text)
	} else if len(again.Nodes) != len(e.Nodes) || len(again.Wires) != len(e.Wires) || len(again.Flows) != len(e.Flows) {
		t.Fatalf("the saved experiment is another:\n%s", e.Text)
	}
	for _, flow := range e.Flows {
		if err := flow.Check(len(e.Nodes)); err != nil {
			t.Fatalf("an agent would refuse flow %s: %v", flow.Name, err)
		}
	}
}

func FuzzExperiments(f *testing.F) {
	addFiles(f, "testdata/every-key*.yaml", "../../../experiments/*/*.yaml")
	f.Fuzz(func(t *testing.T, text []byte) {
		if e, err := Parse("fuzzed", text); err == nil {
			mustReopen(t, e)
		}
	})
}

// Each file is tried as each kind: a link table or survey, positions, and GML or GraphML.
func FuzzImportedFiles(f *testing.F) {
	addFiles(f, "testdata/links.tsv", "testdata/positions.csv", "testdata/ring.g*")
	f.Add([]byte("# airloop survey version 1\nfrom,to,power_dbm,rate_mbps,frame_bytes,signal_dbm,delivery\na,b,10,6,1000,-60,0.9\nb,a,10,6,1000,-61,1\n"))
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := os.WriteFile(filepath.Join(folder, "data"), data, 0o666); err != nil {
			t.Fatal(err)
		}
		for _, use := range []string{
			"nodes: [a, b]\nmedium: {model: table, survey: data, survey_power: 5dBm}\nflows: {f: {transport: coded, source: a, receivers: b}}",
			"positions: data\nflows: {f: {transport: broadcast, source: all, receivers: all}}",
			"topology: {file: data, capacity: 1Mbps}\nflows: {f: {transport: chunked, source: all, receivers: all, each_pair: true}}",
		} {
			if e, err := ParseFile(filepath.Join(folder, "e.yaml"), []byte("duration: 1s\n"+use)); err == nil {
				mustReopen(t, e)
			}
		}
	})
}
