// Package topology reads wired networks in GML and GraphML, as the Internet
// Topology Zoo, NetworkX and yEd write them.
package topology

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/plaintext"
	"github.com/airloop/airloop/internal/text/quantity"
)

// Limits on a file.
const (
	MaxSize  = 16 << 20
	maxDepth = 32
)

// A Network has at most one wire between two nodes.
type Network struct {
	Nodes []string
	Wires []Wire
}

// A Wire leaves zero what the file does not say.
type Wire struct {
	Between [2]string
	Bits    float64 // a second
	Delay   time.Duration
}

// An element is a node or an edge, with the attributes that are of use.
type element struct {
	id, label, latitude, longitude string
	source, target                 string
	rawSpeed, capacity, delay      string
}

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

type graph struct {
	nodes, edges []element
	directed     bool
}

var latin = regexp.MustCompile(`(?i)encoding=["'](iso-8859-1|latin-?1|windows-1252)["']`)

// Read tells the format from the text.
func Read(source string, data []byte) (*Network, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("%s is larger than %d MiB", source, MaxSize>>20)
	}
	if latin.Match(data[:min(len(data), 100)]) && !utf8.Valid(data) {
		data, _ = charmap.Windows1252.NewDecoder().Bytes(data)
	}
	text, parse := strings.TrimSpace(plaintext.Decode(data)), parseGML
	if strings.HasPrefix(text, "<") {
		parse = parseGraphML
	}
	g, err := parse(text)
	if err == nil && (len(g.edges) == 0 || len(g.nodes) > nodeset.MaxNames) {
		err = fmt.Errorf("expected a graph with edges and at most %d nodes, in GML or GraphML", nodeset.MaxNames)
	}
	var network *Network
	if err == nil {
		network, err = g.network()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source, err)
	}
	return network, nil
}

var withUnit = regexp.MustCompile(`(?i)\d *[kmg]?(bps|b/s)$`)

var notInNames = regexp.MustCompile(`[^\pL\pM\p{Nd}._-]+`)

func tidy(label string) string { return strings.Trim(notInNames.ReplaceAllString(label, "-"), "-._") }

func (g *graph) network() (*Network, error) {
	n, uses, byID := new(Network), map[string]int{}, map[string]int{}
	for _, node := range g.nodes {
		uses[tidy(node.label)]++
	}
	for i, node := range g.nodes {
		name := tidy(node.label)
		if _, twice := byID[node.id]; twice {
			return nil, fmt.Errorf("two nodes have the id %.40q", node.id)
		} else if strings.ContainsRune(node.label, '\ufffd') {
			return nil, fmt.Errorf("the label %.40q is not UTF-8: save the file as UTF-8", node.label)
		} else if name == "" || uses[name] > 1 {
			name = tidy(name + "-" + node.id)
		}
		if err := nodeset.CheckName(name); err != nil {
			return nil, err
		}
		byID[node.id], n.Nodes = i, append(n.Nodes, name)
	}
	places := map[[2]int]int{}
	for _, edge := range g.edges {
		a, aKnown := byID[edge.source]
		b, bKnown := byID[edge.target]
		if !aKnown || !bKnown {
			return nil, fmt.Errorf("the edge from %.40q to %.40q names a node that is not there", edge.source, edge.target)
		}
		if _, err := quantity.PacketsOrBits(edge.capacity); err != nil && withUnit.MatchString(edge.capacity) && edge.rawSpeed == "" {
			return nil, fmt.Errorf("the edge from %s to %s: %w", n.Nodes[a], n.Nodes[b], err)
		}
		w, ends := describe(edge, g.nodes[a], g.nodes[b]), [2]int{min(a, b), max(a, b)}
		if at, parallel := places[ends]; parallel && g.directed {
			n.Wires[at].Bits = max(n.Wires[at].Bits, w.Bits)
		} else if parallel {
			n.Wires[at].Bits += w.Bits
		} else if a != b {
			w.Between, places[ends] = [2]string{n.Nodes[a], n.Nodes[b]}, len(n.Wires)
			n.Wires = append(n.Wires, w)
		}
	}
	return n, nil
}

// describe trusts no bare number but the Zoo's, whose unit is known.
func describe(edge, a, b element) (w Wire) {
	if rate, err := quantity.PacketsOrBits(edge.capacity); err == nil {
		w.Bits = rate.Bits
	} else if bits, err := quantity.Number(edge.rawSpeed); err == nil {
		w.Bits = max(0, bits)
	}
	var err error
	if w.Delay, err = quantity.Duration(edge.delay); err != nil {
		w.Delay = fibreDelay(a, b)
	}
	return w
}

// fibreDelay is along the great circle, at 200 km a millisecond.
func fibreDelay(a, b element) time.Duration {
	const earthRadius = 6371 // km
	var angles [4]float64
	for i, text := range []string{a.latitude, a.longitude, b.latitude, b.longitude} {
		degrees, err := quantity.Number(text)
		if err != nil {
			return 0
		}
		angles[i] = degrees * math.Pi / 180
	}
	cosine := math.Sin(angles[0])*math.Sin(angles[2]) + math.Cos(angles[0])*math.Cos(angles[2])*math.Cos(angles[1]-angles[3])
	return time.Duration(earthRadius * math.Acos(min(max(cosine, -1), 1)) / 200 * float64(time.Millisecond)).Round(time.Microsecond)
}
