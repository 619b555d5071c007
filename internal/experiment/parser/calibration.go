package parser

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

var (
	calibrateKey = schema.Key[bool]{
		Name: "calibrate",
		Doc:  "With true, the radios are measured before time 0, as by airloop calibrate. The file then needs no flows.",
		Type: schema.Truth,
	}
	calibrationKey = schema.Key[string]{
		Name: "calibration",
		Doc:  "A calibration.json, whose faults the emulated radios are given.",
		Type: schema.Text,
	}
)

// importCalibration writes each calibrated radio's faults into its node's keys, unless the file gives that key itself.
func (r *reader) importCalibration(tree *document.Value) {
	medium := mediumKey.In(r.root)
	if medium.Kind() != document.Map || !calibrationKey.Given(medium) {
		return
	}
	f := calibrationKey.In(medium)
	path := r.files.path(f)
	text, err := r.files.read(path, calibration.MaxSize)
	var file *calibration.File
	if err == nil {
		file, err = calibration.Read(path, text)
	}
	tree.Child(mediumKey.Name).Remove(calibrationKey.Name)
	if err == nil {
		err = r.giveFaults(tree, file, path)
	}
	if err != nil {
		f.Fail("%v", err)
	}
}

func (r *reader) giveFaults(tree *document.Value, file *calibration.File, path string) error {
	// Nodes are matched by their hosts too, which only reading the file tells.
	trial := reader{Experiment: new(spec.Experiment), root: document.Root(tree.Copy()), files: r.files}
	trial.read(path)
	if trial.root.Err() != nil {
		return nil // The real reading will say the same.
	}
	byName := map[string]*calibration.Radio{}
	maps.Copy(byName, file.Nodes)
	for _, measured := range file.Nodes {
		if measured.Host != "" {
			byName[measured.Host] = measured
		}
	}
	directory := nodeset.NewDirectory(slices.Sorted(maps.Keys(byName)))
	var missing, differences []string
	nodesThatDiffer := map[string][]string{}
	for _, node := range trial.Nodes {
		name := findNode(directory, node.Host, node.Name)
		if name == "" {
			missing = append(missing, node.Name)
			continue
		}
		writeFaults(tree, node.Name, byName[name])
		for _, difference := range twinDifferences(byName[name]) {
			if nodesThatDiffer[difference] == nil {
				differences = append(differences, difference)
			}
			nodesThatDiffer[difference] = append(nodesThatDiffer[difference], node.Name)
		}
	}
	for _, difference := range differences {
		if nodes := nodesThatDiffer[difference]; len(nodes) == 1 {
			r.remark("%s's twin %s", nodes[0], difference)
		} else {
			r.remark("the twin of each of %s %s", nodeset.Brief(nodes), difference)
		}
	}
	if missing != nil {
		r.remark("%s has no calibration of %s, so their twins have no faults", path, nodeset.Brief(missing))
	}
	if len(missing) == len(trial.Nodes) {
		known := slices.SortedFunc(maps.Keys(file.Nodes), nodeset.Compare)
		return fmt.Errorf("%s has none of this file's nodes: it knows %s", path, nodeset.Brief(known))
	}
	return nil
}

func writeFaults(tree *document.Value, node string, measured *calibration.Radio) {
	faults := &document.Value{Place: tree.Child(mediumKey.Name).Place}
	if len(measured.PowerCurve) > 0 {
		curve := faults.Ensure(powerCurveKey.Name)
		curve.Kind = document.List
		top := measured.PowerCurve[len(measured.PowerCurve)-1].Asked
		if measured.PowerShortfall != nil {
			top -= radio.Power(*measured.PowerShortfall)
		}
		for _, point := range measured.PowerCurve {
			pair := &document.Value{Place: curve.Place}
			pair.SetList(fmt.Sprintf("%gdBm", float64(point.Asked)), fmt.Sprintf("%.1fdBm", float64(top)+point.Change))
			curve.Children = append(curve.Children, pair)
		}
	}
	if measured.Has(calibration.Unheard) {
		silent := &document.Value{Place: faults.Place}
		silent.SetList("20dBm", "-100dBm")
		curve := faults.Ensure(powerCurveKey.Name)
		curve.Kind = document.List
		curve.Children = []*document.Value{silent}
	}
	if rate := measured.FixedRate; rate != 0 {
		// The emulator has no rates but those of 802.11a/g.
		if !slices.Contains(mac.Rates, rate) {
			rate = mac.Rates[0]
		}
		faults.Ensure(fixedRateKey.Name).SetText(fmt.Sprintf("%dMbps", rate/radio.Mbps))
	}
	if share, fallsShort := measured.WindowShare(); fallsShort {
		faults.Ensure(windowResponseKey.Name).SetText(strconv.FormatFloat(share, 'f', -1, 64))
	}
	if measured.Has(calibration.Deaf, calibration.OneWay) {
		faults.Ensure(deafKey.Name).SetText("true")
	}
	if measured.Has(calibration.HeldBroadcasts) {
		faults.Ensure(holdsBroadcastsKey.Name).SetText("true")
	}
	if measured.Has(calibration.NoSignal) {
		faults.Ensure(reportsSignalKey.Name).SetText("false")
	}
	addKeys(tree, node, faults)
}

// twinDifferences says where writeFaults cannot make an emulated radio do as the real one does.
func twinDifferences(measured *calibration.Radio) (differences []string) {
	differ := func(holds bool, format string, args ...any) {
		if holds {
			differences = append(differences, fmt.Sprintf(format, args...))
		}
	}
	rate := measured.FixedRate
	differ(rate != 0 && !slices.Contains(mac.Rates, rate),
		"sends at %v, since the emulator lacks the real radio's %v", mac.Rates[0], rate)
	differ(rate == 0 && measured.Has(calibration.IgnoredRate), "obeys every bit rate, though the real radio ignores some")
	differ(measured.Has(calibration.LongWindow), "backs off as asked, though the real radio takes longer")
	differ(measured.Has(calibration.SignalError), "reads signals rightly, though the real radio does not")
	differ(measured.PowerFallsShort() && measured.PowerShortfall == nil,
		"is taken to reach its highest power, which the real radio may not")
	return differences
}

// addKeys gives a node the keys of a map that it does not have yet.
func addKeys(tree *document.Value, node string, keys *document.Value) {
	if keys.Children == nil {
		return
	}
	nodes := addNodes(tree, nil)
	own := nodes.Ensure(node)
	for _, key := range keys.Children {
		if own.Child(key.Key) == nil {
			own.Kind = document.Map
			own.Children = append(own.Children, key)
		}
	}
}
