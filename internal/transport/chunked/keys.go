package chunked

import (
	"cmp"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/transport"
)

// Defaults.
const (
	usualChunkPackets = 64
	usualWindow       = 16e6 // bytes, unless that is fewer than leastWindowChunks
	leastWindowChunks = 4
	usualStorage      = 64e6 // bytes
)

const longestPath = 1000 // bytes

func readCongestion(_ transport.File, f *document.Field) spec.Section {
	congestion := &Congestion{
		Control: document.Get(f.Key("control").Or(string(Notify)), document.OneOf("control", Notify, PerFlow, Plain)),
		Queue:   document.Get(f.Key("queue").Or("64"), quantity.Between(quantity.Integer, 4, 100_000)),
	}
	f.Close()
	return congestion
}

// readFetch gives a flow the content of an earlier one, and reports whether it names any.
func readFetch(file transport.File, f *document.Field, flow *spec.Flow) bool {
	name, given := document.Read(f.Key("fetch"), document.AnyText)
	if !given {
		return false
	}
	earlier := file.Experiment().Flows
	at := slices.IndexFunc(earlier, func(other spec.Flow) bool {
		return other.Name == name && ChunkingOf(&other) != nil && other.Finite()
	})
	if at < 0 {
		f.Key("fetch").Fail("%.80q is not an earlier chunked flow with a size or a file", name)
		return true
	}
	for _, key := range []string{"source", "size", "files", "file", "packet_size", "chunk_size"} {
		if f.Key(key).Given() {
			f.Key(key).Fail("this comes from the flow that is fetched")
		}
	}
	origin := &earlier[at]
	flow.Source = origin.Source
	flow.Sources = origin.Sources
	flow.PacketSize = origin.PacketSize
	flow.Packets = origin.Packets
	fetched := ChunkingOf(origin)
	*ChunkingOf(flow) = Chunking{
		Content:      fetched.Content,
		Pull:         true,
		Size:         fetched.Size,
		Files:        fetched.Files,
		File:         fetched.File,
		ChunkPackets: fetched.ChunkPackets,
	}
	return true
}

func readFlow(file transport.File, f *document.Field, flow *spec.Flow) {
	earlier := file.Experiment().Flows
	c := ChunkingOf(flow)
	fetches := c.Pull
	if !fetches {
		c.Content = len(earlier)
		c.Pull = len(flow.Sources) > 1
		readContent(f, flow)
	}
	readSaving(f, flow, earlier)
	readRepair(f, flow)
	if !document.Get(f.Key("each_pair"), document.Truth) {
		flow.Receivers = slices.DeleteFunc(flow.Receivers, func(r spec.Receiver) bool { return flow.StartsAt(r.Node) })
		if len(flow.Receivers) == 0 && f.Err() == nil {
			f.Key("receivers").Fail("every receiver is a source: each_pair: true makes a flow from each to each")
		}
	} else if c.File != "" || fetches {
		f.Key("each_pair").Fail("this does not go with file or fetch")
	}
	checkReach(file, f.Key("receivers"), flow)
}

func readContent(f *document.Field, flow *spec.Flow) {
	c := ChunkingOf(flow)
	packet := int64(flow.PacketSize)
	c.Size = document.Get(f.Key("size"), quantity.Between(quantity.Bytes, 1, MaxSize))
	c.File = document.Get(f.Key("file"), localPath)
	c.Files = cmp.Or(document.Get(f.Key("files"), quantity.Between(quantity.Integer, 1, MaxFiles)), 1)
	chunkSize := f.Key("chunk_size").Or(fmt.Sprint(usualChunkPackets*packet, "B"))
	c.ChunkPackets = int(document.Get(chunkSize, quantity.Between(quantity.Bytes, packet, MaxChunkPackets*packet)) / packet)
	switch {
	case c.File != "" && (c.Size > 0 || c.Files > 1):
		f.Key("file").Fail("a real file has its own size: leave out size and files")
	case c.Files > 1 && !f.Has("size"):
		f.Key("files").Fail("give the size of each")
	case float64(c.Size)*float64(c.Files) > MaxSize:
		f.Key("files").Fail("they come to more than %g bytes", MaxSize)
	default:
		flow.Packets = (c.Size + packet - 1) / packet * int64(c.Files)
	}
}

// readSaving reads where the receivers put a real file.
func readSaving(f *document.Field, flow *spec.Flow, earlier []spec.Flow) {
	c := ChunkingOf(flow)
	if c.File == "" {
		for _, key := range []string{"save_as", "replace"} {
			if f.Key(key).Given() && !f.Has("file") {
				f.Key(key).Fail("this goes with file")
			}
		}
		return
	}
	c.SaveAs = document.Get(f.Key("save_as").Or("received/"+NameMark+"/"), fileOrFolder)
	c.Replace = document.Get(f.Key("replace"), document.Truth)
	for i := range earlier {
		if !c.Replace && savesOver(flow, &earlier[i]) {
			f.Key("save_as").Fail("flow %s saves %s on the same node: give another name", earlier[i].Name, c.SavedAs())
		}
	}
}

// savesOver reports whether two flows would save files of one name on one node.
func savesOver(flow, other *spec.Flow) bool {
	theirs := ChunkingOf(other)
	if theirs == nil || theirs.File == "" || theirs.SavedAs() != ChunkingOf(flow).SavedAs() {
		return false
	}
	return slices.ContainsFunc(flow.Receivers, func(r spec.Receiver) bool { return other.ReceiverAt(r.Node) >= 0 })
}

// readRepair reads how much the nodes hold, and how they make good what is lost.
func readRepair(f *document.Field, flow *spec.Flow) {
	c := ChunkingOf(flow)
	chunk := int64(c.ChunkPackets * flow.PacketSize)
	held := func(text string) (int64, error) {
		bytes, err := quantity.Bytes(text)
		if err == nil && (bytes < chunk || bytes > MaxHeld) {
			err = fmt.Errorf("%s is outside the range from one chunk, %dB, to %dGB", text, chunk, int64(MaxHeld/1e9))
		}
		return bytes, err
	}
	c.Window = document.Get(f.Key("receiver_window").Or(fmt.Sprint(max(usualWindow, leastWindowChunks*chunk), "B")), held)
	c.Storage = document.Get(f.Key("storage").Or(fmt.Sprint(max(usualStorage, c.Window), "B")), held)
	c.Reliability = document.Get(f.Key("reliability").Or(string(NACK)), document.OneOf("reliability", NACK, ACK, Unreliable))
	c.OnRequest = document.Get(f.Key("resume").Or("proxy"), document.OneOf("side", "proxy", "receiver")) == "receiver"
	c.MulticastFrom = document.Get(f.Key("multicast_from").Or("2"), quantity.Between(quantity.Integer, 2, MaxReceivers+1))
	c.Handover = document.Get(f.Key("handover"), document.Truth)
	switch {
	case f.Err() != nil:
	case c.Handover && c.Reliability != NACK:
		f.Key("handover").Fail("a proxy answers for the source only with reliability: nack")
	case c.OnRequest && c.Reliability == Unreliable:
		f.Key("resume").Fail("with reliability: none, nothing is ever asked for")
	case flow.Poisson:
		f.Key("arrivals").Fail("chunks are sent at an even rate")
	case len(flow.Receivers) > MaxReceivers:
		f.Key("receivers").Fail("a chunked flow has at most %d receivers", MaxReceivers)
	}
}

// fileOrFolder keeps the slash that ends a folder.
func fileOrFolder(text string) (string, error) {
	folder, isFolder := strings.CutSuffix(text, "/")
	if !isFolder {
		return localPath(text)
	}
	if folder == "." {
		return "./", nil
	}
	folder, err := localPath(folder)
	return folder + "/", err
}

func localPath(text string) (string, error) {
	clean := path.Clean(strings.ReplaceAll(text, `\`, "/"))
	if !filepath.IsLocal(clean) || clean == "." || strings.HasSuffix(text, "/") || len(clean) > longestPath {
		return "", fmt.Errorf("%.80q is not a file inside the folder that --allow-files gives: write it like data/video.mp4", text)
	}
	return clean, nil
}

// checkReach refuses a receiver that no source could ever get to.
func checkReach(file transport.File, f *document.Field, flow *spec.Flow) {
	if f.Err() != nil {
		return
	}
	nodes := file.Experiment().Nodes
	reaches := file.Reaches(flow.Sources)
	for _, receiver := range flow.Receivers {
		if !reaches(receiver.Node) {
			f.Fail("no wires or links lead from %s to %s", nodes[flow.Source].Name, nodes[receiver.Node].Name)
			return
		}
	}
}

// expandPairs makes a flow from each source to each other receiver, if the file asks for that.
func expandPairs(file transport.File, f *document.Field, all spec.Flow) []spec.Flow {
	if !document.Get(f.Key("each_pair"), document.Truth) {
		return []spec.Flow{all}
	}
	e := file.Experiment()
	var pairs []spec.Flow
	for _, source := range all.Sources {
		for _, receiver := range all.Receivers {
			index := len(e.Flows) + len(pairs)
			if index > spec.MaxFlows {
				f.Fail("that makes more than %d flows", spec.MaxFlows)
				return pairs
			}
			if receiver.Node == source {
				continue
			}
			options := &Options{Chunking: *ChunkingOf(&all)}
			options.Chunking.Content = index
			options.Chunking.Pull = false
			one := all
			one.Name = all.Name + "." + e.Nodes[source].Name + "." + e.Nodes[receiver.Node].Name
			one.Source = source
			one.Sources = nil
			one.Receivers = []spec.Receiver{receiver}
			one.Options = options
			pairs = append(pairs, one)
		}
	}
	return pairs
}
