// Package topology reads wired networks in GML and GraphML, as the Internet
// Topology Zoo, NetworkX and yEd write them.
package topology

import (
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/plaintext"
)

// Limits on a file.
const (
	MaxSize  = 16 << 20
	maxDepth = 32
)

// A Network has at most one wire between two nodes.
type Network struct {
	Nodes   []string
	Wires   []Wire
	Remarks []Remark
}

// A Wire leaves zero what the file does not say.
type Wire struct {
	Between [2]string
	Bits    float64 // a second
	Delay   time.Duration
	Loss    float64
}

// Read tells the format from the text.
func Read(source string, data []byte) (*Network, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("%s is larger than %d MiB", source, MaxSize>>20)
	}
	network, err := parse(decode(data))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source, err)
	}
	return network, nil
}

// declarationBytes holds any XML declaration.
const declarationBytes = 100

var declaresLatin1 = regexp.MustCompile(`(?i)encoding=["'](iso-8859-1|latin-?1|windows-1252)["']`)

// decode believes a declared encoding only if the text is not UTF-8.
func decode(data []byte) string {
	if declaresLatin1.Match(data[:min(len(data), declarationBytes)]) && !utf8.Valid(data) {
		data, _ = charmap.Windows1252.NewDecoder().Bytes(data) // every byte has a meaning in it
	}
	return strings.TrimSpace(plaintext.Decode(data))
}

func parse(text string) (*Network, error) {
	parseFormat := parseGML
	if strings.HasPrefix(text, "<") {
		parseFormat = parseGraphML
	}
	g, err := parseFormat(text)
	if err != nil {
		return nil, err
	}
	if len(g.edges) == 0 || len(g.nodes) > nodeset.MaxNames {
		return nil, fmt.Errorf("expected a graph with edges and at most %d nodes, in GML or GraphML", nodeset.MaxNames)
	}
	return g.network()
}
