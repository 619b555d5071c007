// Package capture writes the frames of a node's radio as pcapng, and holds the Wireshark dissector for airloop's header.
package capture

import (
	"bytes"
	_ "embed"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/build"
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// Dissector is a script for Wireshark, in Lua.
//
//go:embed airloop.lua
var Dissector []byte

// Version is that of the legend, which tells the dissector the names of a run's nodes and flows.
const Version = 1

// A Writer makes one node's capture, in pieces that each end with a whole block.
// A file that has only the first so many pieces is valid.
type Writer struct {
	buffer bytes.Buffer
	blocks *pcapgo.NgWriter
}

// NewWriter has the start of the file as its first piece.
func NewWriter(e *spec.Experiment, run string, node int) *Writer {
	w := new(Writer)
	radio := pcapgo.NgInterface{
		Name:        e.Nodes[node].Name,
		Description: legend(e, run),
		LinkType:    layers.LinkTypeIEEE80211Radio,
	}
	section := pcapgo.NgSectionInfo{Application: "airloop " + build.Version(), Comment: e.Name}
	// Writing to a buffer cannot fail, here or below.
	w.blocks, _ = pcapgo.NewNgWriterInterface(&w.buffer, radio, pcapgo.NgWriterOptions{SectionInfo: section})
	return w
}

// legend is the interface's description, which is the one text of a file that a dissector can read.
// A frame's header has only the indexes of its flow and its nodes.
func legend(e *spec.Experiment, run string) string {
	var flows []string
	for _, flow := range e.Flows {
		flows = append(flows, flow.Name)
	}
	return fmt.Sprintf("airloop version=%d run=%d flows=%s nodes=%s",
		Version, protocol.RunTag(run), list(flows), list(e.NodeNames()))
}

// list leaves out the last names if they do not all fit. The dissector then shows their indexes.
func list(names []string) string {
	const room = math.MaxUint16/2 - 100 // Two lists share one option of pcapng.
	joined := strings.Join(names, ",")
	if len(joined) <= room {
		return joined
	}
	return joined[:strings.LastIndexByte(joined[:room], ',')]
}

// Add takes a frame behind its radiotap header. Its time in the run is written as seconds since 1970.
func (w *Writer) Add(at time.Duration, packet []byte, sent bool) {
	flags := pcapgo.NgEpbFlags{Direction: pcapgo.NgEpbFlagDirectionInbound}
	if sent {
		flags.Direction = pcapgo.NgEpbFlagDirectionOutbound
	}
	info := gopacket.CaptureInfo{Timestamp: time.Unix(0, int64(max(0, at))), CaptureLength: len(packet), Length: len(packet)}
	_ = w.blocks.WritePacketWithOptions(info, packet, pcapgo.NgPacketOptions{Flags: &flags})
}

// Piece returns all that has been added since the last one. It is valid until the next Add.
func (w *Writer) Piece() []byte {
	_ = w.blocks.Flush()
	return w.buffer.Next(w.buffer.Len())
}
