package transport

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/mac/mmu"
)

// Keys are how a transport's flows are written in the experiment file. The parser reads
// the keys that all flows have, and calls these for the rest. The JSON Schema is made
// from the keys that are declared here. Any field may be left empty.
type Keys struct {
	// ManySources lets the source be a set of nodes. Such a flow carries no datagrams.
	ManySources bool
	// Layers lets the flow give layers in place of a rate.
	Layers bool
	// Utility is what each receiver starts with.
	Utility mmu.Utility

	// Inherit comes first, and reports whether it has given the flow another's sources and packet size.
	// It does so if the flow has the one of FlowKeys that InheritKey names.
	Inherit    func(File, *document.Field, *spec.Flow) bool
	InheritKey string

	// Receiver reads ReceiverKeys, which a flow may give to all its receivers, and each of them to itself.
	Receiver     func(*document.Field, *spec.Flow, *spec.Receiver)
	ReceiverKeys schema.Group
	// OneReceiver reads OneReceiverKeys, which only a receiver may have. It is given what the flow has for all.
	OneReceiver     func(file File, f *document.Field, own *spec.Receiver, all spec.Receiver)
	OneReceiverKeys schema.Group
	// Flow reads FlowKeys, which are the flow's remaining ones.
	Flow     func(File, *document.Field, *spec.Flow)
	FlowKeys schema.Group
	// SectionKeys names the keys of the family's section that are of use only to this transport.
	SectionKeys []string

	// Expand returns the flows that one entry of the file stands for.
	Expand func(File, *document.Field, spec.Flow) []spec.Flow
}

// A Section is a family's own key at the top of the file.
type Section struct {
	Key string
	// Doc says what it is for, and Keys are those that Read takes.
	Doc  string
	Keys schema.Group
	// Unused is the complaint about a file that has the section, and none of the family's flows.
	Unused string
	// Read is also called if the file leaves the section out, and then gives its defaults.
	Read func(File, *document.Field) spec.Section
}

// A File is the experiment file while it is being read.
type File interface {
	// Experiment has all that has been read so far. Nodes, links and wires come before flows.
	Experiment() *spec.Experiment
	// Root is the top of the file.
	Root() *document.Field
	// NodeSet reads a set of the experiment's nodes.
	NodeSet(*document.Field) []int
	// UnknownName returns a field's value if that is one name which stands for no node, and the names that do.
	UnknownName(*document.Field) (name string, known []string)
	// TimeInRun reads a time that must come before the end.
	TimeInRun(*document.Field) time.Duration
	// Tree builds one from some paths, and takes shortest paths to the receivers that they
	// leave out. If there is none, the complaint is about the field that is blamed.
	// It notes in the flow's routes what the paths fix, and whether the rest is to be measured.
	Tree(paths, blamed *document.Field, flow *spec.Flow) spec.Tree
	// MeasuresRoutes reports whether the file leaves it to measurement which radios reach each other.
	MeasuresRoutes() bool
	// Reaches returns a test of whether wires or links lead to a node from any of some sources.
	Reaches(sources []int) func(node int) bool
}

// PlacementKey is for the section of any policy that can run at the controller or on the nodes.
var PlacementKey = schema.Key[spec.Placement]{
	Name:    "placement",
	Doc:     "Where the decisions are made.",
	Type:    schema.OneOf("placement", spec.AtController, spec.AtNodes),
	Default: string(spec.AtController),
}

// Paths is the shape of a tree: its paths from the source, or just one without the outer brackets.
var Paths = schema.OneOrList(schema.NodeSet, 0, schema.Unlimited)

// PathsKey is what [ReadPaths] reads.
var PathsKey = schema.Compound{
	Name:  "paths",
	Doc:   "The flow's tree, as paths from the source. Routes are found to the receivers that they leave out.",
	Shape: Paths,
}

// ReadPacketRate reads a rate in either unit as packets a second, or 0 if it is absent.
func ReadPacketRate(f *document.Field, packetSize int) float64 {
	rate, given := document.Read(f, schema.Rate.Parse)
	packets := rate.PerSecond(packetSize)
	if given && (packets < spec.MinPacketRate || packets > spec.MaxPacketRate) {
		f.Fail("%g packets a second is outside the range %g to %g", packets, spec.MinPacketRate, spec.MaxPacketRate)
	}
	return packets
}

// ReadPaths gives a flow its tree.
func ReadPaths(file File, f *document.Field, flow *spec.Flow) {
	flow.Tree = file.Tree(PathsKey.In(f), f.Key("receivers"), flow)
}
