package transport

import (
	"cmp"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/mac/mmu"
)

// Keys are how a transport's flows are written in the experiment file. The parser reads
// the keys that all flows have, and calls these for the rest. Any may be left empty.
type Keys struct {
	// ManySources lets the source be a set of nodes. Such a flow carries no datagrams.
	ManySources bool
	// Layers lets the flow give layers in place of a rate.
	Layers bool
	// Utility is what each receiver starts with.
	Utility mmu.Utility

	// Inherit comes first, and reports whether it has given the flow another's sources and packet size.
	Inherit func(File, *document.Field, *spec.Flow) bool
	// Receiver reads the keys that a flow may give to all its receivers, and each of them to itself.
	Receiver func(*document.Field, *spec.Flow, *spec.Receiver)
	// OneReceiver reads those that only a receiver may have. It is given what the flow has for all.
	OneReceiver func(file File, f *document.Field, own *spec.Receiver, all spec.Receiver)
	// Flow reads the flow's remaining keys.
	Flow func(File, *document.Field, *spec.Flow)
	// Expand returns the flows that one entry of the file stands for.
	Expand func(File, *document.Field, spec.Flow) []spec.Flow
}

// A Section is a family's own key at the top of the file.
type Section struct {
	Key string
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
	Tree(paths, blamed *document.Field, flow *spec.Flow) spec.Tree
	// Reaches returns a test of whether wires or links lead to a node from any of some sources.
	Reaches(sources []int) func(node int) bool
}

// ParsePlacement reads where a policy's decisions are made.
var ParsePlacement = document.OneOf("placement", spec.AtController, spec.AtNodes)

// ReadPacketRate reads a rate in either unit as packets a second, or 0 if it is absent.
func ReadPacketRate(f *document.Field, packetSize int) float64 {
	rate, given := document.Read(f, quantity.PacketsOrBits)
	packets := rate.PerSecond(packetSize)
	if given && (packets < spec.MinPacketRate || packets > spec.MaxPacketRate) {
		f.Fail("%g packets a second is outside the range %g to %g", packets, spec.MinPacketRate, spec.MaxPacketRate)
	}
	return packets
}

// ReadPaths gives a flow its tree.
func ReadPaths(file File, f *document.Field, flow *spec.Flow) {
	flow.Tree = file.Tree(f.Key("paths"), f.Key("receivers"), flow)
}

// ReadDemand lays a map's required rate and utility over those that a receiver inherits.
func ReadDemand(f *document.Field, flow *spec.Flow, receiver *spec.Receiver) {
	receiver.Require = cmp.Or(ReadPacketRate(f.Key("require"), flow.PacketSize), receiver.Require)
	receiver.Utility = readUtility(f, receiver.Utility)
}

// readUtility lays a map's utility, alpha and weight over those that it inherits.
func readUtility(f *document.Field, u mmu.Utility) mmu.Utility {
	kind, alpha := f.Key("utility"), f.Key("alpha")
	name := "alpha-fair"
	if kind.Kind() == document.Map {
		alpha = kind.Required("alpha")
		kind.Close()
	} else {
		name = document.Get(kind, document.OneOf("utility", "linear", "log", "alpha-fair"))
	}
	value, given := document.Read(alpha, quantity.Between(quantity.Number, 0, 8))
	switch {
	case given && (name == "linear" || name == "log"):
		alpha.Fail("this goes with utility: alpha-fair")
	case given:
		u.Alpha = value
	case name != "":
		u.Alpha = map[string]float64{"linear": 0, "log": 1, "alpha-fair": 2}[name]
	}
	u.Weight = cmp.Or(document.Get(f.Key("weight"), quantity.Between(quantity.Number, 1e-6, 1e6)), u.Weight)
	return u
}
