package spec

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/airloop/airloop/internal/document"
	"github.com/airloop/airloop/internal/quantity"
)

const maxDuration = 30 * 24 * time.Hour

// Parse reads an experiment and applies overrides such as "duration=60s" to it.
// source names the file in messages. The error is [document.Problems].
func Parse(source string, data []byte, overrides ...string) (*Experiment, error) {
	tree, err := document.Parse(source, data)
	if err != nil {
		return nil, err
	}
	if tree.Kind != document.Map {
		return nil, document.Problems{{Place: tree.Place, Message: "not an experiment: expected keys such as version, duration, nodes and flows"}}
	}
	for _, override := range overrides {
		for _, single := range forEachNode(override) {
			if err := tree.Override(single, spellOutSet); err != nil {
				return nil, err
			}
		}
	}
	r := reader{Experiment: new(Experiment), root: document.Root(tree)}
	if r.read(source); r.root.Err() != nil {
		return nil, r.root.Err()
	}
	r.Text = tree.Format()
	return r.Experiment, nil
}

// reader fills an Experiment from its document.
type reader struct {
	*Experiment
	root       *document.Field
	names      []string
	index      map[string]int
	nodeFields []*document.Field
	noRadios   bool
}

func (r *reader) read(source string) {
	root := r.root
	if _, ok := document.Read(root.Key("version").Or(strconv.Itoa(Version)), version); !ok {
		return
	}
	r.Name = document.Get(root.Key("name").Or(strings.TrimSuffix(filepath.Base(source), filepath.Ext(source))), title)
	r.Seed = document.Get(root.Key("seed").Or("1"), seed)
	r.Duration = document.Get(root.Required("duration"), between(quantity.Duration, time.Millisecond, maxDuration))
	r.MeasureFrom = r.timeInRun(root.Key("measure_from").Or((r.Duration / 2).String()))

	r.noRadios = root.Has("wires") && !root.Has("radio") && !root.Has("medium") && !root.Has("links")
	r.readNodes(root.Required("nodes"), root.Key("radio"))
	r.readLinks(root.Key("links"))
	r.readWires(root.Key("wires"))
	r.readMedium(root.Key("medium"))
	r.readFlows(root.Required("flows"))
	r.readAllocator(root.Key("allocator"))
	r.readScheduler(root.Key("scheduler"))
	r.markWired()
	r.readEvents(root.Key("events"))
	root.Close()
}

// timeInRun reads a time that must come before the end.
func (r *reader) timeInRun(f *document.Field) time.Duration {
	at := document.Get(f, between(quantity.Duration, 0, maxDuration))
	if r.Duration > 0 && at >= r.Duration {
		f.Fail("%v is not before the end of the run, at %v", at, r.Duration)
	}
	return at
}

func version(text string) (int, error) {
	v, err := quantity.Integer(text)
	if err == nil && v != Version {
		return 0, fmt.Errorf("this airloop reads version %d, not %d", Version, v)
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

// maxSeed is the largest integer that every JSON reader holds exactly.
const maxSeed = 1<<53 - 1

func seed(text string) (uint64, error) {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n > maxSeed {
		return 0, fmt.Errorf("%q is not a whole number from 0 to %d", text, uint64(maxSeed))
	}
	return n, nil
}

// between narrows a parser to a range.
func between[T ~int | ~int64 | ~float64](parse func(string) (T, error), low, high T) func(string) (T, error) {
	return func(text string) (T, error) {
		value, err := parse(text)
		if err == nil && (value < low || value > high) {
			return 0, fmt.Errorf("%s is outside the range %v to %v", text, low, high)
		}
		return value, err
	}
}
