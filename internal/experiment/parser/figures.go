package parser

import (
	"fmt"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/text/yamldoc"
)

var figuresKey = schema.Compound{
	Name:  "figures",
	Doc:   "How the plots look.",
	Shape: schema.Map(labelsKey, throughputUnitKey, logScaleKey, figureWidthKey, distributionsKey),
}

const (
	megabitsUnit = "Mb/s"
	bothAxes     = "both"
)

var axisNameType = schema.OneOf("axis", "x", "y", bothAxes)

// The keys inside figures.
var (
	labelsKey = schema.Compound{
		Name:  "labels",
		Doc:   "What the plots call a swept key or a metric. An axis takes the unit that its label names.",
		Shape: schema.Entries(pathPart, schema.Optional(schema.Text.Shape), 0, schema.Unlimited),
	}
	throughputUnitKey = schema.Key[string]{
		Name: "throughput",
		Doc:  "The unit in which plots show the throughput of flows.",
		Type: schema.OneOf("unit", "packets/s", megabitsUnit),
	}
	logScaleKey = schema.Compound{
		Name:  "log",
		Doc:   "The axes of a sweep's plots that are logarithmic.",
		Shape: schema.OneOrList(axisNameType.Shape, 0, schema.Unlimited),
	}
	figureWidthKey = schema.Key[float64]{
		Name: "width",
		Doc:  "The width of a saved figure, such as a paper's column of 3.5in or 8.5cm.",
		Type: schema.Type[float64]{Parse: parseFigureWidth, Shape: schema.Matching(`\d.*[A-Za-z]`)},
	}
	distributionsKey = schema.Key[bool]{
		Name: "distributions",
		Doc:  "Adds the cumulative distributions of throughput and delay.",
		Type: schema.Truth,
	}
)

// Figures reads only that key of a saved file, whose other keys may name files that are gone.
func Figures(source string, data []byte, sweptKeys []string) (spec.Figures, error) {
	tree, err := yamldoc.ParseFormatted(source, data)
	if err != nil || tree.Kind != document.Map {
		return spec.Figures{}, err
	}
	root := document.Root(tree)
	return readFigures(figuresKey.In(root), sweptKeys, true), root.Err()
}

func readFigures(f *document.Field, sweptKeys []string, saved bool) (figures spec.Figures) {
	if !f.Given() {
		return figures
	}
	figures.Labels = map[string]string{}
	for _, entry := range labelsKey.In(f).Entries() {
		checkLabelled(entry, sweptKeys, saved)
		figures.Labels[entry.Name()] = schema.Text.Get(entry)
	}
	figures.Megabits = throughputUnitKey.Get(f) == megabitsUnit
	for _, item := range logScaleKey.In(f).Items() {
		axis := axisNameType.Get(item)
		figures.LogX = figures.LogX || axis == "x" || axis == bothAxes
		figures.LogY = figures.LogY || axis == "y" || axis == bothAxes
	}
	figures.Width = figureWidthKey.Get(f)
	figures.Distributions = distributionsKey.Get(f)
	f.Close()
	return figures
}

// checkLabelled refuses a label that no plot would use. A sweep's run that an earlier release saved has
// the sweep's labels without its keys, so in a saved file without any, only a misspelt metric can be told.
func checkLabelled(label *document.Field, sweptKeys []string, saved bool) {
	known := slices.Concat(sweptKeys, spec.PlottedMetrics, []string{spec.ResultsKey})
	if slices.Contains(known, label.Name()) {
		return
	}
	isLikeAMetric := strings.Contains(document.Nearest(label.Name(), known), "_")
	if !saved || len(sweptKeys) > 0 || isLikeAMetric {
		label.Unknown("swept key or plotted metric", label.Name(), known)
	}
}

// dropLabel removes that of a key which is no longer swept.
func dropLabel(tree *document.Value, key string) {
	if figures := tree.Child(figuresKey.Name); figures != nil && figures.Child(labelsKey.Name) != nil {
		figures.Child(labelsKey.Name).Remove(key)
	}
}

// dropKeyLabels removes those of all the swept keys, from a file that has lost its sweep.
func dropKeyLabels(tree *document.Value) {
	figures := tree.Child(figuresKey.Name)
	if figures == nil {
		return
	}
	for _, label := range labelsKey.In(document.Root(figures.Copy())).Entries() {
		if name := label.Name(); name != spec.ResultsKey && !slices.Contains(spec.PlottedMetrics, name) {
			dropLabel(tree, name)
		}
	}
}

// isSweep reports whether a file's tree has a map of swept keys.
func isSweep(tree *document.Value) bool {
	sweep := tree.Child(sweepKey.Name)
	return sweep != nil && sweep.Kind == document.Map
}

// parseFigureWidth returns points.
func parseFigureWidth(text string) (float64, error) {
	const inch = 72
	pointsIn := map[string]float64{"pt": 1, "in": inch, "cm": inch / 2.54, "mm": inch / 25.4}
	amount, err := quantity.Split(text)
	points := amount.Number * pointsIn[strings.ToLower(amount.Unit)]
	if err != nil || points < 2*inch || points > 20*inch {
		return 0, fmt.Errorf("%.40q is outside the range of widths, from 2in to 20in: give one in cm, mm, in or pt", text)
	}
	return points, nil
}
