package parser

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/schema"
)

var (
	sweepKey = schema.Compound{
		Name:  "sweep",
		Doc:   "Runs the experiment at every combination of values. Each key is the path of another, such as radio.power.",
		Shape: schema.Entries(sweptPath, axisShape, 0, schema.Unlimited),
	}
	repeatKey = schema.Key[int]{
		Name: "repeat",
		Doc:  "How many runs there are at each point, each with the next seed.",
		Type: schema.Between(schema.Integer, 1, spec.MaxRuns),
	}
)

// The keys of an axis with even steps.
var (
	firstKey = schema.Key[quantity.Amount]{
		Name:     "from",
		Doc:      "The first value.",
		Type:     schema.Amount,
		Required: true,
	}
	lastKey = schema.Key[quantity.Amount]{
		Name:     "to",
		Doc:      "The value that is not passed.",
		Type:     schema.Amount,
		Required: true,
	}
	strideKey = schema.Key[quantity.Amount]{
		Name:     "step",
		Doc:      "The difference between one value and the next.",
		Type:     schema.Amount,
		Required: true,
	}
)

var pointsKey = schema.Compound{
	Name:  "points",
	Doc:   "Names the points of an axis. Each sets several keys together, by their paths.",
	Shape: schema.Entries(pathPart, namedPointShape, 1, schema.Unlimited),
}

// namedPointShape is a map from the path of a key to its value at that point.
var namedPointShape = schema.Entries(sweptPath, schema.Optional(schema.Something), 1, schema.Unlimited)

var (
	pathPart  = schema.Not(schema.Matching(`=`))
	sweptPath = schema.AllOf(pathPart, schema.Not(schema.Matching(`^(sweep|repeat)(\.|$)`)))

	// axisShape is steps, named points, a map of further axes, or the values themselves.
	axisShape = schema.Named("axis", schema.AnyOf(
		schema.Map(firstKey, lastKey, strideKey),
		schema.AllOf(schema.Gives(pointsKey.Name), schema.Map(pointsKey)),
		schema.AllOf(
			schema.Not(schema.Gives(firstKey.Name, strideKey.Name, pointsKey.Name)),
			schema.Entries(pathPart, schema.Reference("axis"), 0, schema.Unlimited),
		),
		schema.List(schema.Something, 1, schema.Unlimited),
		schema.Optional(schema.Text.Shape),
	))
)

func (r *reader) readSweep(f, repeat *document.Field) {
	r.readAxes(f, "")
	times := repeatKey.Type.Get(repeat)
	if times > 0 || r.Sweep.Axes != nil {
		r.Sweep.Repeat = max(1, times)
	}
	points := r.Sweep.Points()
	if points > spec.MaxPoints || points*r.Sweep.Repeat > spec.MaxRuns {
		f.Fail("a sweep may have at most %d points, and %d runs with its repetitions", spec.MaxPoints, spec.MaxRuns)
	}
}

// readAxes reads a map of axes, whose keys are paths that go on from a prefix.
func (r *reader) readAxes(f *document.Field, prefix string) {
	for _, entry := range f.Entries() {
		path := prefix + entry.Name()
		if prefix == "" && pointsKey.Given(entry) && !holdsNames(path) {
			r.readNamedPoints(entry)
			continue
		}
		values := r.readAxis(entry, path)
		distinct := slices.Compact(slices.Sorted(slices.Values(values)))
		switch {
		case len(distinct) < len(values):
			entry.Fail("a value is listed twice: repeat makes repetitions")
		case slices.ContainsFunc(r.Sweep.Axes, func(other spec.Axis) bool { return other.Key == path }):
			entry.Fail("this key is swept twice")
		case len(values) > 0:
			r.addAxis(entry, spec.Axis{Key: path, Values: values})
		}
	}
}

// holdsNames reports whether a path may go on with a name that the user chose, which could be "points".
func holdsNames(path string) bool {
	topKey, _, _ := strings.Cut(path, ".")
	return slices.Contains([]string{nodesKey.Name, flowsKey.Name, appsKey.Name, groupsKey.Name, mapKey.Name}, topKey)
}

// readNamedPoints reads an axis whose points each set several keys.
func (r *reader) readNamedPoints(f *document.Field) {
	axis := spec.Axis{Key: f.Name()}
	for _, point := range pointsKey.In(f).Entries() {
		var overrides []string
		for _, entry := range point.Entries() {
			r.checkSweepable(entry, entry.Name())
			overrides = append(overrides, entry.Name()+"="+entry.Inline())
		}
		if overrides == nil {
			point.Fail("give the keys that this point sets, as in {radio.rate: 6Mbps, radio.power: 5dBm}")
		}
		axis.Values = append(axis.Values, point.Name())
		axis.Settings = append(axis.Settings, overrides)
	}
	f.Close()
	if axis.Values == nil {
		pointsKey.Fail(f, "give at least one point")
		return
	}
	r.addAxis(f, axis)
}

// addAxis refuses named points that would undo an earlier axis, or be undone by a later one.
// The table would otherwise name values that no run had.
func (r *reader) addAxis(f *document.Field, axis spec.Axis) {
	for _, earlier := range r.Sweep.Axes {
		if earlier.Settings == nil && axis.Settings == nil {
			continue
		}
		if path := overwrittenPath(earlier, axis); path != "" {
			f.Fail("%s is swept twice, since %s sets it too: leave it to one of them", path, earlier.Key)
		}
	}
	r.Sweep.Axes = append(r.Sweep.Axes, axis)
}

// overwrittenPath returns a key that one axis sets and a later one replaces, or "".
func overwrittenPath(earlier, later spec.Axis) string {
	laterPaths := pathsSetBy(later)
	for _, path := range pathsSetBy(earlier) {
		replaces := func(other string) bool { return strings.HasPrefix(path+".", other+".") }
		if slices.ContainsFunc(laterPaths, replaces) {
			return path
		}
	}
	return ""
}

// pathsSetBy lists the keys of the file to which an axis gives values.
func pathsSetBy(axis spec.Axis) []string {
	if axis.Settings == nil {
		return []string{axis.Key}
	}
	var paths []string
	for _, override := range slices.Concat(axis.Settings...) {
		path, _, _ := strings.Cut(override, "=")
		paths = append(paths, path)
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// checkSweepable reports whether a key may be given the values in a field.
func (r *reader) checkSweepable(f *document.Field, path string) bool {
	topKey, _, _ := strings.Cut(path, ".")
	unknownNode := r.unknownNodeIn(path)
	switch {
	case topKey == sweepKey.Name || topKey == repeatKey.Name || strings.Contains(path, "="):
		f.Fail("this cannot be swept")
	case strings.Contains(path+f.Inline(), passphraseKey.Name):
		f.Fail("a passphrase cannot be swept, since the results name each value")
	case unknownNode != "":
		f.Unknown("node", unknownNode, r.names)
	default:
		return true
	}
	return false
}

// readAxis returns an axis's values as YAML. For a map of further axes it adds those, and returns none.
func (r *reader) readAxis(f *document.Field, path string) (values []string) {
	switch {
	case !r.checkSweepable(f, path):
	case firstKey.Given(f) || strideKey.Given(f):
		return readSteps(f)
	case f.Kind() == document.Map:
		r.readAxes(f, path+".")
	case f.Given() && len(f.Items()) == 0:
		f.Fail("give at least one value")
	default:
		for _, item := range f.Items() {
			values = append(values, item.Inline())
		}
	}
	return values
}

// unknownNodeIn returns the name in a path such as nodes.NAME.power, if it is no node's.
func (r *reader) unknownNodeIn(path string) string {
	rest, inNodes := strings.CutPrefix(path, nodesKey.Name+".")
	name, _, hasKey := strings.Cut(rest, ".")
	isRange := strings.Contains(name, "[")
	if !inNodes || !hasKey || isRange {
		return ""
	}
	// A node's name may itself hold dots.
	if slices.ContainsFunc(r.names, func(known string) bool { return strings.HasPrefix(rest, known+".") }) {
		return ""
	}
	return name
}

// Steps are rounded to so many decimals, so that 0.1 and 0.2 make 0.3, and reach a last value of 0.3.
const (
	stepDecimals = 9
	stepSlack    = 1e-9
)

func readSteps(f *document.Field) (values []string) {
	amounts := []quantity.Amount{firstKey.Get(f), lastKey.Get(f), strideKey.Get(f)}
	f.Close()
	if f.Err() != nil {
		return nil
	}
	quantity.InOneUnit(amounts)
	from, to, step := amounts[0], amounts[1], amounts[2]
	count := math.Floor((to.Number-from.Number)/step.Number+stepSlack) + 1
	switch {
	case !strings.EqualFold(from.Unit, to.Unit) || !isStepOf(step.Unit, from.Unit):
		f.Fail("give from, to and step in one unit")
	case step.Number == 0 || count < 1:
		f.Fail("steps of %g never lead from %g to %g", step.Number, from.Number, to.Number)
	case count > spec.MaxPoints:
		f.Fail("a sweep may have at most %d points", spec.MaxPoints)
	default:
		for i := range int(count) {
			values = append(values, formatStep(from.Number+float64(i)*step.Number)+from.Unit)
		}
	}
	return values
}

// isStepOf takes a step without a unit to have that of the values, and lets dB step through dBm.
func isStepOf(stepUnit, unit string) bool {
	inDecibels := strings.EqualFold(stepUnit, "dB") && strings.EqualFold(unit, "dBm")
	return stepUnit == "" || strings.EqualFold(stepUnit, unit) || inDecibels
}

func formatStep(value float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'f', stepDecimals, 64), 64)
	if rounded == 0 {
		return "0" // and never -0
	}
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}
