package topology

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
)

// An element is a node or an edge, with the attributes that are of use.
type element struct {
	id, label, latitude, longitude string
	source, target                 string
	rawSpeed, capacity, delay      string
}

// set takes an attribute under any of the names that it goes by, and ignores the rest.
func (e *element) set(name, value string) {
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
	}
}

// A graph is what a file of either format holds.
type graph struct {
	nodes, edges []element
	directed     bool
}

func (g *graph) network() (*Network, error) {
	names, indexOfID, err := g.nameNodes()
	if err != nil {
		return nil, err
	}
	network := &Network{Nodes: names}
	wireBetween := map[[2]int]int{}
	for _, edge := range g.edges {
		a, aKnown := indexOfID[edge.source]
		b, bKnown := indexOfID[edge.target]
		if !aKnown || !bKnown {
			return nil, fmt.Errorf("the edge from %.40q to %.40q names a node that is not there", edge.source, edge.target)
		}
		bits, err := edge.bitsPerSecond()
		if err != nil {
			return nil, fmt.Errorf("the edge from %s to %s: %w", names[a], names[b], err)
		}
		ends := [2]int{min(a, b), max(a, b)}
		index, isParallel := wireBetween[ends]
		switch {
		case a == b:
			// A loop carries nothing.
		case isParallel && g.directed:
			// The two edges are taken for the two directions of one wire.
			network.Wires[index].Bits = max(network.Wires[index].Bits, bits)
		case isParallel:
			network.Wires[index].Bits += bits
		default:
			wireBetween[ends] = len(network.Wires)
			network.Wires = append(network.Wires, Wire{
				Between: [2]string{names[a], names[b]},
				Bits:    bits,
				Delay:   edge.delayBetween(g.nodes[a], g.nodes[b]),
			})
		}
	}
	return network, nil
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

var looksLikeBitRate = regexp.MustCompile(`(?i)\d *[kmg]?(bps|b/s)$`)

// bitsPerSecond is an edge's capacity, or 0. It trusts no bare number but the Zoo's, whose unit is known.
func (e element) bitsPerSecond() (float64, error) {
	rate, err := quantity.PacketsOrBits(e.capacity)
	if err == nil {
		return rate.Bits, nil
	}
	if e.rawSpeed == "" && looksLikeBitRate.MatchString(e.capacity) {
		return 0, err
	}
	bits, err := quantity.Number(e.rawSpeed)
	if err != nil {
		return 0, nil
	}
	return max(0, bits), nil
}

// delayBetween is an edge's own delay, or else that of a fibre between its ends.
func (e element) delayBetween(a, b element) time.Duration {
	if delay, err := quantity.Duration(e.delay); err == nil {
		return delay
	}
	return fibreDelay(a, b)
}

const (
	earthRadius = 6371 // km
	fibreSpeed  = 200  // km a millisecond, which is two thirds of the speed of light
)

// fibreDelay is along the great circle. It is 0 unless both nodes have their place.
func fibreDelay(a, b element) time.Duration {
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
func (e element) place() (latitude, longitude float64, known bool) {
	north, northErr := quantity.Number(e.latitude)
	east, eastErr := quantity.Number(e.longitude)
	return north * math.Pi / 180, east * math.Pi / 180, northErr == nil && eastErr == nil
}
