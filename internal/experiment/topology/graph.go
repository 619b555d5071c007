package topology

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
)

// An element is a node or an edge, with the attributes that are of use.
type element struct {
	id, label, latitude, longitude  string
	source, target                  string
	rawSpeed, capacity, delay, loss string
}

// set takes an attribute under any of the names that it goes by, and reports whether it is of use.
func (e *element) set(name, value string) (used bool) {
	value = strings.TrimSpace(value)
	switch strings.ToLower(name) {
	case "id":
		e.id = cmp.Or(e.id, value)
	case "label":
		e.label = value
	case "name":
		e.label = cmp.Or(e.label, value)
	case "latitude", "lat":
		e.latitude = value
	case "longitude", "lon":
		e.longitude = value
	case "source":
		e.source = cmp.Or(e.source, value)
	case "target":
		e.target = cmp.Or(e.target, value)
	case "linkspeedraw":
		e.rawSpeed = value
	case "capacity", "bandwidth", "bw":
		e.capacity = value
	case "delay", "latency":
		e.delay = value
	case "loss", "packet_loss", "packetloss", "loss_rate", "plr":
		e.loss = value
	default:
		return false
	}
	return true
}

// A graph is what a file of either format holds.
type graph struct {
	nodes, edges []*element
	directed     bool
	// unused has the names of the attributes that are of no use, for "node" and for "edge".
	unused map[string]map[string]bool
}

// setAttribute takes an attribute of an element whose kind is node or edge.
func (g *graph) setAttribute(e *element, kind, name, value string) {
	if e.set(name, value) || value == "" {
		return
	}
	if g.unused == nil {
		g.unused = map[string]map[string]bool{}
	}
	if g.unused[kind] == nil {
		g.unused[kind] = map[string]bool{}
	}
	g.unused[kind][name] = true
}

func (g *graph) network() (*Network, error) {
	names, indexOfID, err := g.nameNodes()
	if err != nil {
		return nil, err
	}
	w := newWiring(g, names)
	for _, edge := range g.edges {
		a, aKnown := indexOfID[edge.source]
		b, bKnown := indexOfID[edge.target]
		if !aKnown || !bKnown {
			return nil, fmt.Errorf("the edge from %.40q to %.40q names a node that is not there", edge.source, edge.target)
		}
		if err := w.add(edge, a, b); err != nil {
			return nil, err
		}
	}
	return &Network{Nodes: names, Wires: w.wires, Remarks: append(w.remarks(), g.unusedAttributes()...)}, nil
}

func (g *graph) unusedAttributes() (remarks []Remark) {
	for _, kind := range []string{"edge", "node"} {
		var names []string
		for _, name := range slices.Sorted(maps.Keys(g.unused[kind])) {
			names = append(names, fmt.Sprintf("%.40q", name))
		}
		if names != nil {
			text := fmt.Sprintf("these attributes of %ss are not used: %s", kind, nodeset.Brief(names))
			remarks = append(remarks, Remark{About: Structure, Text: text})
		}
	}
	return remarks
}

// nameNodes makes names of the labels, with the id added to one that is empty or not unique.
func (g *graph) nameNodes() (names []string, indexOfID map[string]int, err error) {
	uses := map[string]int{}
	for _, node := range g.nodes {
		uses[asName(node.label)]++
	}
	indexOfID = map[string]int{}
	for i, node := range g.nodes {
		if _, twice := indexOfID[node.id]; twice {
			return nil, nil, fmt.Errorf("two nodes have the id %.40q", node.id)
		}
		if strings.ContainsRune(node.label, utf8.RuneError) {
			return nil, nil, fmt.Errorf("the label %.40q is not UTF-8: save the file as UTF-8", node.label)
		}
		name := asName(node.label)
		if name == "" || uses[name] > 1 {
			name = asName(name + "-" + node.id)
		}
		if err := nodeset.CheckName(name); err != nil {
			return nil, nil, err
		}
		indexOfID[node.id] = i
		names = append(names, name)
	}
	return names, indexOfID, nil
}

var notInNames = regexp.MustCompile(`[^\pL\pM\p{Nd}._-]+`)

func asName(label string) string { return strings.Trim(notInNames.ReplaceAllString(label, "-"), "-._") }

const (
	earthRadius = 6371 // km
	fibreSpeed  = 200  // km a millisecond, which is two thirds of the speed of light
)

// fibreDelay is along the great circle. It is 0 unless both nodes have their place.
func fibreDelay(a, b *element) time.Duration {
	latitudeA, longitudeA, aPlaced := a.place()
	latitudeB, longitudeB, bPlaced := b.place()
	if !aPlaced || !bPlaced {
		return 0
	}
	// This is the spherical law of cosines.
	cosine := math.Sin(latitudeA)*math.Sin(latitudeB) +
		math.Cos(latitudeA)*math.Cos(latitudeB)*math.Cos(longitudeA-longitudeB)
	kilometres := earthRadius * math.Acos(min(max(cosine, -1), 1))
	return time.Duration(kilometres / fibreSpeed * float64(time.Millisecond)).Round(time.Microsecond)
}

// place is in radians.
func (e *element) place() (latitude, longitude float64, known bool) {
	north, northErr := quantity.Number(e.latitude)
	east, eastErr := quantity.Number(e.longitude)
	return north * math.Pi / 180, east * math.Pi / 180, northErr == nil && eastErr == nil
}
