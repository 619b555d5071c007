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
	"github.com/airloop/airloop/internal/text/schema"
)

const (
	maxDuration   = 30 * 24 * time.Hour
	maxTitleBytes = 200
)

var (
	// timeType is a time from the start of the run.
	timeType  = schema.Between(schema.Duration, 0, maxDuration)
	titleType = schema.Type[string]{Parse: parseTitle, Shape: oneLine(maxTitleBytes)}
	seedType  = schema.Type[uint64]{
		Parse: parseSeed,
		Shape: schema.AnyOf(schema.Whole(0, spec.MaxSeed), schema.Matching(`^\s*\d+\s*$`)),
	}
)

// The keys that describe the run as a whole.
var (
	versionKey = schema.Key[int]{
		Name:    "version",
		Doc:     "The format of this file.",
		Type:    schema.Type[int]{Parse: parseVersion, Shape: schema.Integers(spec.Version)},
		Default: strconv.Itoa(spec.Version),
	}
	nameKey = schema.Key[string]{
		Name: "name",
		Doc:  "The experiment's name, which is by default the file's.",
		Type: titleType,
	}
	seedKey = schema.Key[uint64]{
		Name:    "seed",
		Doc:     "The seed of everything random.",
		Type:    seedType,
		Default: "1",
	}
	durationKey = schema.Key[time.Duration]{
		Name:     "duration",
		Doc:      "How long the run lasts.",
		Type:     schema.Between(schema.Duration, time.Millisecond, maxDuration),
		Required: true,
	}
	measureFromKey = schema.Key[time.Duration]{
		Name: "measure_from",
		Doc:  "The summary covers the run from this time on, which is by default half of duration.",
		Type: timeType,
	}
	waitKey = schema.Key[time.Duration]{
		Name:    "wait",
		Doc:     "How long the run waits for its nodes.",
		Type:    schema.Between(schema.Duration, time.Second, 24*time.Hour),
		Default: "10s",
	}
	editorKey = schema.Compound{
		Name:  "$schema",
		Doc:   "Where an editor finds this schema. airloop ignores it.",
		Shape: schema.Anything,
	}
)

// A reader fills an Experiment from its document.
type reader struct {
	*spec.Experiment
	root  *document.Field
	files *files
	// noRadios says that the file has wires, and nothing that speaks of a radio.
	noRadios bool

	// These have an item for each of Nodes.
	names      []string
	nodeFields []*document.Field

	// These find nodes by their name, by a short name, and by a group's.
	index     map[string]int
	directory nodeset.Directory
	groups    map[string][]int

	// wiredTo lists the far ends of each node's wires.
	wiredTo map[int][]int

	// appTimes has an item for each of Apps.
	appTimes []appTimes
	// departures come from the nodes' mobility, and join the events.
	departures []departure
}

// read takes the keys in an order in which each comes after those that it refers to.
func (r *reader) read(source string) {
	root := r.root
	if _, ok := versionKey.Read(root); !ok {
		return
	}
	fileName := strings.TrimSuffix(filepath.Base(source), filepath.Ext(source))
	r.Name = titleType.Get(root.Key(nameKey.Name).Or(fileName))
	r.Seed = seedKey.Get(root)
	r.Duration = durationKey.Get(root)
	r.MeasureFrom = r.timeInRun(measureFromKey.Or((r.Duration / 2).String()).In(root))

	r.noRadios = wiresKey.Given(root) && !radioKey.Given(root) && !mediumKey.Given(root) && !linksKey.Given(root)
	r.readNodes(root.Required(nodesKey.Name), radioKey.In(root))
	r.readLayout(layoutKey.In(root))
	r.Wait = waitKey.Get(root)
	r.readGroups(groupsKey.In(root))
	r.readHosts(mapKey.In(root))
	r.assignAddresses()

	r.readLinks(linksKey.In(root))
	r.readWires(wiresKey.In(root))
	r.readMedium(mediumKey.In(root))

	r.readApps(appsKey.In(root))
	r.Calibrate = calibrateKey.Get(root)
	if r.Apps == nil && !r.Calibrate {
		root.Required(flowsKey.Name)
	}
	r.readFlows(flowsKey.In(root))
	r.readAllocator(allocatorKey.In(root))
	r.checkAllocator(allocatorKey.In(root))
	r.settleTransports()
	r.settleNetworkFlows()
	r.readControl(controlKey.In(root))
	r.markWired()
	r.readCapture(captureKey.In(root))
	r.readTransportSections()

	r.readEvents(eventsKey.In(root))
	r.checkChannels()
	r.checkWiFi()
	r.readSweep(sweepKey.In(root), repeatKey.In(root))
	r.Figures = readFigures(figuresKey.In(root), r.Sweep.Keys(), r.files.saved)
	editorKey.In(root)
	root.Close()
}

// timeInRun reads a time that must come before the end.
func (r *reader) timeInRun(f *document.Field) time.Duration {
	at := timeType.Get(f)
	if r.Duration > 0 && at >= r.Duration {
		f.Fail("%v is not before the end of the run, at %v", at, r.Duration)
	}
	return at
}

// remark tells the user of something that is no error: a likely slip, or a part of an imported
// file that the experiment leaves out or changes.
func (r *reader) remark(format string, args ...any) {
	r.Remarks = append(r.Remarks, fmt.Sprintf(format, args...))
}

// needRealNodes notes why the experiment cannot be emulated, unless there is a reason already.
func (r *reader) needRealNodes(f *document.Field, format string, args ...any) {
	if r.RealOnly == nil {
		r.RealOnly = f.Problem(format, args...)
	}
}

func parseVersion(text string) (int, error) {
	version, err := quantity.Integer(text)
	if err == nil && version != spec.Version {
		return 0, fmt.Errorf("this airloop reads version %d, not %d", spec.Version, version)
	}
	return version, err
}

func parseTitle(text string) (string, error) {
	if text == "" || len(text) > maxTitleBytes || strings.ContainsFunc(text, unicode.IsControl) {
		return "", fmt.Errorf("a name is one line of 1 to %d bytes", maxTitleBytes)
	}
	return text, nil
}

// oneLine is the shape of a text of limited length that is not empty.
func oneLine(longest int) *schema.Shape {
	return schema.TextMatching(fmt.Sprintf(`^\s*\S[^\x00-\x1f]{0,%d}\s*$`, longest-1))
}

func parseSeed(text string) (uint64, error) {
	seed, err := strconv.ParseUint(text, 10, 64)
	if err != nil || seed > spec.MaxSeed {
		return 0, fmt.Errorf("%q is not a whole number from 0 to %d", text, uint64(spec.MaxSeed))
	}
	return seed, nil
}
