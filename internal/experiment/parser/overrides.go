package parser

import (
	"regexp"
	"strings"

	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/yamldoc"
)

// applyOverride applies one assignment, such as duration=60s, to a file's tree.
func applyOverride(tree *document.Value, override string) error {
	if sweep := tree.Child(sweepKey.Name); sweep != nil {
		// A sweep over the same key would undo the override.
		path, _, _ := strings.Cut(override, "=")
		stopSweeping(sweep, strings.TrimSpace(path))
		dropLabel(tree, strings.TrimSpace(path))
	}
	if removeNamed(tree, override) {
		return nil
	}
	if strings.HasPrefix(strings.TrimSpace(override), topologyKey.Name+".") {
		spellOutTopology(tree.Child(topologyKey.Name))
	}
	for _, single := range forEachNode(override) {
		if err := yamldoc.Override(tree, single, spellOutSet); err != nil {
			return err
		}
	}
	return nil
}

// stopSweeping takes a key out of a map of axes, whether it is an axis itself, is in a nested map
// of axes, or is set by named points.
func stopSweeping(axes *document.Value, path string) {
	axes.Remove(path)
	for _, axis := range axes.Children {
		if rest, nested := strings.CutPrefix(path, axis.Key+"."); nested && axis.Kind == document.Map {
			stopSweeping(axis, rest)
		}
		if points := axis.Child(pointsKey.Name); points != nil {
			for _, point := range points.Children {
				point.Remove(path)
			}
		}
	}
}

// spellOutTopology rewrites a topology that is only a file's name as a map, so that an override can add a key.
func spellOutTopology(v *document.Value) {
	if v == nil || v.Kind != document.Scalar {
		return
	}
	file := v.Text
	v.Text = ""
	v.Ensure(topologyFileKey.Name).SetText(file)
}

// removeNamed applies an override such as "flows.f=", and reports whether it was one.
// Other empty values stay in the tree, but an empty flow or app would lack its required keys.
func removeNamed(tree *document.Value, override string) bool {
	path, value, isAssignment := strings.Cut(override, "=")
	if !isAssignment || strings.TrimSpace(value) != "" {
		return false
	}
	key, name, _ := strings.Cut(strings.TrimSpace(path), ".")
	if key != flowsKey.Name && key != appsKey.Name {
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

// rangeOverride finds the range and the rest of an override such as nodes.node[1-3].power=5dBm.
var rangeOverride = regexp.MustCompile(`^nodes\.([^=]*\][\w-]*)(\.[a-z_]+=.*)$`)

// forEachNode turns an override of nodes.node[1-3].power into one for each node.
func forEachNode(override string) []string {
	parts := rangeOverride.FindStringSubmatch(override)
	if parts == nil {
		return []string{override}
	}
	names, err := nodeset.Expand(parts[1])
	if err != nil {
		return []string{override}
	}
	for i, name := range names {
		names[i] = "nodes." + name + parts[2]
	}
	return names
}

// spellOutSet rewrites a node set as a map with one entry for each node, so that
// an override can give one of them a key.
func spellOutSet(v *document.Value) {
	if v.Key != nodesKey.Name && v.Key != receiversKey.Name {
		return
	}
	root := document.Root(v)
	set := members(root)
	if root.Err() != nil {
		return
	}
	var entries []*document.Value
	for _, m := range set {
		entry := &document.Value{Place: v.Place}
		if m.keys != nil {
			entry = v.Child(m.keys.Name()).Copy()
		}
		entry.Key = m.name
		entries = append(entries, entry)
	}
	v.Kind = document.Map
	v.Text = ""
	v.Children = entries
}
