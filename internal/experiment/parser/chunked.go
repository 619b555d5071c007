package parser

import (
	"cmp"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
)

func (r *reader) readCongestion(f *document.Field) {
	if !slices.ContainsFunc(r.Flows, func(flow spec.Flow) bool { return flow.Transport == spec.Chunked }) {
		if f.Given() && f.Err() == nil {
			f.Fail("this works on chunked flows, and there is none")
		}
		return
	}
	r.Congestion = &spec.Congestion{
		Control: document.Get(f.Key("control").Or(string(spec.Notify)), document.OneOf("control", spec.Notify, spec.PerFlow, spec.Plain)),
		Queue:   document.Get(f.Key("queue").Or("64"), between(quantity.Integer, 4, 100_000)),
	}
	f.Close()
}

// readFetch gives a flow the content of an earlier one, and reports whether it names any.
func (r *reader) readFetch(f *document.Field, flow *spec.Flow) bool {
	name, given := document.Read(f.Key("fetch"), anyText)
	if !given {
		return false
	}
	at := slices.IndexFunc(r.Flows, func(other spec.Flow) bool { return other.Name == name && other.Chunking != nil && other.Finite() })
	if at < 0 {
		f.Key("fetch").Fail("%.80q is not an earlier chunked flow with a size or a file", name)
		return true
	}
	for _, key := range []string{"source", "size", "files", "file", "packet_size", "chunk_size"} {
		if f.Key(key).Given() {
			f.Key(key).Fail("this comes from the flow that is fetched")
		}
	}
	origin := r.Flows[at]
	flow.Source, flow.Sources, flow.PacketSize, flow.Packets = origin.Source, origin.Sources, origin.PacketSize, origin.Packets
	c := origin.Chunking
	flow.Chunking = &spec.Chunking{Content: c.Content, Pull: true, Size: c.Size, Files: c.Files, File: c.File, ChunkPackets: c.ChunkPackets}
	return true
}

func (r *reader) readChunked(f *document.Field, flow *spec.Flow) {
	if flow.Chunking == nil {
		flow.Chunking = &spec.Chunking{Content: len(r.Flows), Pull: len(flow.Sources) > 1}
		readContent(f, flow)
	}
	c := flow.Chunking
	if c.File != "" {
		c.SaveAs = document.Get(f.Key("save_as").Or("received/"+spec.NameMark+"/"), fileOrFolder)
		c.Replace = document.Get(f.Key("replace"), truth)
		for _, other := range r.Flows {
			shared := slices.ContainsFunc(flow.Receivers, func(receiver spec.Receiver) bool { return other.ReceiverAt(receiver.Node) >= 0 })
			if o := other.Chunking; o != nil && o.File != "" && o.SavedAs() == c.SavedAs() && shared && !c.Replace {
				f.Key("save_as").Fail("flow %s saves %s on the same node: give another name", other.Name, c.SavedAs())
			}
		}
	}
	for _, key := range []string{"save_as", "replace"} {
		if c.File == "" && f.Key(key).Given() && !f.Has("file") {
			f.Key(key).Fail("this goes with file")
		}
	}
	chunk := int64(c.ChunkPackets * flow.PacketSize)
	held := func(text string) (int64, error) {
		bytes, err := quantity.Bytes(text)
		if err == nil && (bytes < chunk || bytes > spec.MaxHeld) {
			err = fmt.Errorf("%s is outside the range from one chunk, %dB, to %dGB", text, chunk, int64(spec.MaxHeld/1e9))
		}
		return bytes, err
	}
	c.Window = document.Get(f.Key("receiver_window").Or(fmt.Sprint(max(16e6, 4*chunk), "B")), held)
	c.Storage = document.Get(f.Key("storage").Or(fmt.Sprint(max(64e6, c.Window), "B")), held)
	c.Reliability = document.Get(f.Key("reliability").Or(string(spec.NACK)), document.OneOf("reliability", spec.NACK, spec.ACK, spec.Unreliable))
	c.OnRequest = document.Get(f.Key("resume").Or("proxy"), document.OneOf("side", "proxy", "receiver")) == "receiver"
	c.MulticastFrom = document.Get(f.Key("multicast_from").Or("2"), between(quantity.Integer, 2, spec.MaxChunkReceivers+1))
	switch c.Handover = document.Get(f.Key("handover"), truth); {
	case f.Err() != nil:
	case c.Handover && c.Reliability != spec.NACK:
		f.Key("handover").Fail("a proxy answers for the source only with reliability: nack")
	case c.OnRequest && c.Reliability == spec.Unreliable:
		f.Key("resume").Fail("with reliability: none, nothing is ever asked for")
	case flow.Poisson:
		f.Key("arrivals").Fail("chunks are sent at an even rate")
	case len(flow.Receivers) > spec.MaxChunkReceivers:
		f.Key("receivers").Fail("a chunked flow has at most %d receivers", spec.MaxChunkReceivers)
	}
	if !document.Get(f.Key("each_pair"), truth) {
		flow.Receivers = slices.DeleteFunc(flow.Receivers, func(receiver spec.Receiver) bool { return flow.StartsAt(receiver.Node) })
		if len(flow.Receivers) == 0 && f.Err() == nil {
			f.Key("receivers").Fail("every receiver is a source: each_pair: true makes a flow from each to each")
		}
	} else if c.File != "" || c.Content != len(r.Flows) {
		f.Key("each_pair").Fail("this does not go with file or fetch")
	}
	r.checkReach(f.Key("receivers"), flow)
}

func readContent(f *document.Field, flow *spec.Flow) {
	c, packet := flow.Chunking, int64(flow.PacketSize)
	c.Size, c.File = document.Get(f.Key("size"), between(quantity.Bytes, 1, spec.MaxSize)), document.Get(f.Key("file"), localPath)
	c.Files = cmp.Or(document.Get(f.Key("files"), between(quantity.Integer, 1, spec.MaxFiles)), 1)
	c.ChunkPackets = int(document.Get(f.Key("chunk_size").Or(strconv.FormatInt(64*packet, 10)+"B"), between(quantity.Bytes, packet, spec.MaxChunkPackets*packet)) / packet)
	switch {
	case c.File != "" && (c.Size > 0 || c.Files > 1):
		f.Key("file").Fail("a real file has its own size: leave out size and files")
	case c.Files > 1 && !f.Has("size"):
		f.Key("files").Fail("give the size of each")
	case float64(c.Size)*float64(c.Files) > spec.MaxSize:
		f.Key("files").Fail("they come to more than %g bytes", spec.MaxSize)
	default:
		flow.Packets = (c.Size + packet - 1) / packet * int64(c.Files)
	}
}

// fileOrFolder keeps the slash that ends a folder.
func fileOrFolder(text string) (string, error) {
	folder, is := strings.CutSuffix(text, "/")
	if !is {
		return localPath(text)
	} else if folder == "." {
		return "./", nil
	}
	folder, err := localPath(folder)
	return folder + "/", err
}

func localPath(text string) (string, error) {
	clean := path.Clean(strings.ReplaceAll(text, `\`, "/"))
	if !filepath.IsLocal(clean) || clean == "." || strings.HasSuffix(text, "/") || len(clean) > 1000 {
		return "", fmt.Errorf("%.80q is not a file inside the folder that --allow-files gives: write it like data/video.mp4", text)
	}
	return clean, nil
}

// checkReach refuses a receiver that no source could ever get to.
func (r *reader) checkReach(f *document.Field, flow *spec.Flow) {
	reached := map[int]int{}
	for i := 0; i < len(flow.Sources) && f.Err() == nil; i++ {
		if _, done := reached[flow.Sources[i]]; !done {
			reached[flow.Sources[i]] = flow.Sources[i]
			r.extendTree(flow.Sources[i], reached)
		}
	}
	for _, receiver := range flow.Receivers {
		if _, some := reached[receiver.Node]; !some && f.Err() == nil {
			f.Fail("no wires or links lead from %s to %s", r.names[flow.Source], r.names[receiver.Node])
		}
	}
}

// addPairs makes a flow from each source to each other receiver.
func (r *reader) addPairs(f *document.Field, all spec.Flow) {
	for _, source := range all.Sources {
		for _, receiver := range all.Receivers {
			if len(r.Flows) > spec.MaxFlows {
				f.Fail("that makes more than %d flows", spec.MaxFlows)
				return
			} else if receiver.Node != source {
				one, chunking := all, *all.Chunking
				chunking.Content, chunking.Pull = len(r.Flows), false
				one.Name, one.Source, one.Sources, one.Receivers, one.Chunking = all.Name+"."+r.names[source]+"."+r.names[receiver.Node], source, nil, []spec.Receiver{receiver}, &chunking
				r.Flows = append(r.Flows, one)
			}
		}
	}
}
