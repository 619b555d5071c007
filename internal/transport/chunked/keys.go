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
	"github.com/airloop/airloop/internal/text/schema"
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

// The keys of the congestion section.
var (
	controlKey = schema.Key[Control]{
		Name:    "control",
		Doc:     "How the nodes keep their queues from overflowing.",
		Type:    schema.OneOf("control", Notify, PerFlow, Plain),
		Default: string(Notify),
	}
	queueKey = schema.Key[int]{
		Name:    "queue",
		Doc:     "How many chunks an interface's queue holds.",
		Type:    schema.Between(schema.Integer, 4, 100_000),
		Default: "64",
	}
)

// The keys that say what a flow carries.
var (
	fetchKey = schema.Key[string]{
		Name: "fetch",
		Doc:  "An earlier flow, whose content this one gets from the nearest copy.",
		Type: schema.Text,
	}
	sizeKey = schema.Key[int64]{
		Name: "size",
		Doc:  "How much to transfer. Without a size or a file, the flow has no end.",
		Type: schema.Between(schema.Bytes, 1, MaxSize),
	}
	filesKey = schema.Key[int]{
		Name: "files",
		Doc:  "How many files of that size there are.",
		Type: schema.Between(schema.Integer, 1, MaxFiles),
	}
	fileKey = schema.Key[string]{
		Name: "file",
		Doc:  "A real file to send, inside the folder that the node allows.",
		Type: schema.Type[string]{Parse: localPath, Shape: schema.Text.Shape},
	}
	chunkSizeKey = schema.Key[int64]{
		Name: "chunk_size",
		Doc:  "The size of a chunk, which is by default 64 packets.",
		Type: schema.Bytes,
	}
	saveAsKey = schema.Key[string]{
		Name:    "save_as",
		Doc:     "Where the receivers save a real file. {name} stands for each one's name.",
		Type:    schema.Type[string]{Parse: fileOrFolder, Shape: schema.Text.Shape},
		Default: "received/" + NameMark + "/",
	}
	replaceKey = schema.Key[bool]{
		Name: "replace",
		Doc:  "Overwrite a file that is already there.",
		Type: schema.Truth,
	}
	eachPairKey = schema.Key[bool]{
		Name: "each_pair",
		Doc:  "Make a flow from each source to each receiver.",
		Type: schema.Truth,
	}
)

// The keys that say how much the nodes hold, and how losses are repaired.
var (
	receiverWindowKey = schema.Key[int64]{
		Name: "receiver_window",
		Doc:  "How far the source may be ahead of a receiver: by default 16MB, or four chunks if that is more.",
		Type: schema.Bytes,
	}
	storageKey = schema.Key[int64]{
		Name: "storage",
		Doc:  "The most that one node stores of the flow: by default 64MB, or the window if that is more.",
		Type: schema.Bytes,
	}
	reliabilityKey = schema.Key[Reliability]{
		Name:    "reliability",
		Doc:     "How lost chunks are repaired from end to end.",
		Type:    schema.OneOf("reliability", NACK, ACK, Unreliable),
		Default: string(NACK),
	}
	resumeKey = schema.Key[string]{
		Name:    "resume",
		Doc:     "Which side has stored chunks sent on when a receiver comes back.",
		Type:    schema.OneOf("side", "proxy", "receiver"),
		Default: "proxy",
	}
	multicastFromKey = schema.Key[int]{
		Name:    "multicast_from",
		Doc:     "The fewest receivers that must ask for a chunk for its repair to be multicast.",
		Type:    schema.Between(schema.Integer, 2, MaxReceivers+1),
		Default: "2",
	}
	handoverKey = schema.Key[bool]{
		Name: "handover",
		Doc:  "Have the first hop keep a copy, so that the source may leave.",
		Type: schema.Truth,
	}
)

// fetchedKeys are those that a flow with fetch may not give.
var fetchedKeys = []string{"source", sizeKey.Name, filesKey.Name, fileKey.Name, "packet_size", chunkSizeKey.Name}

const comesFromFetched = "this comes from the flow that is fetched"

var flowKeys = schema.Group{
	fetchKey, sizeKey, filesKey, fileKey, chunkSizeKey, saveAsKey, replaceKey, eachPairKey,
	receiverWindowKey, storageKey, reliabilityKey, resumeKey, multicastFromKey, handoverKey,
	schema.When(schema.Gives(fetchKey.Name), schema.Having(schema.Refused(comesFromFetched, fetchedKeys...))),
	schema.Never(schema.Says("arrivals", "poisson")),
	schema.Never(schema.IsTrue(eachPairKey.Name), schema.Gives(fileKey.Name, fetchKey.Name)),
	schema.Never(schema.Gives(fileKey.Name), schema.AnyOf(schema.Gives(sizeKey.Name), severalFiles)),
	schema.When(severalFiles, schema.Gives(sizeKey.Name)),
	schema.When(schema.Gives(saveAsKey.Name, replaceKey.Name), schema.Gives(fileKey.Name, fetchKey.Name)),
	schema.Never(schema.IsTrue(handoverKey.Name), schema.Says(reliabilityKey.Name, string(ACK), string(Unreliable))),
	schema.Never(schema.Says(resumeKey.Name, "receiver"), schema.Says(reliabilityKey.Name, string(Unreliable))),
}

var severalFiles = schema.Is(filesKey.Name, schema.Whole(2, MaxFiles))

func readCongestion(_ transport.File, f *document.Field) spec.Section {
	congestion := &Congestion{Control: controlKey.Get(f), Queue: queueKey.Get(f)}
	f.Close()
	return congestion
}

// readFetch gives a flow the content of an earlier one, and reports whether it names any.
func readFetch(file transport.File, f *document.Field, flow *spec.Flow) bool {
	name, given := fetchKey.Read(f)
	if !given {
		return false
	}
	earlier := file.Experiment().Flows
	at := slices.IndexFunc(earlier, func(other spec.Flow) bool {
		return other.Name == name && ChunkingOf(&other) != nil && other.Finite()
	})
	if at < 0 {
		fetchKey.Fail(f, "%.80q is not an earlier chunked flow with a size or a file", name)
		return true
	}
	for _, key := range fetchedKeys {
		if f.Key(key).Given() {
			f.Key(key).Fail(comesFromFetched)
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
	if !eachPairKey.Get(f) {
		flow.Receivers = slices.DeleteFunc(flow.Receivers, func(r spec.Receiver) bool { return flow.StartsAt(r.Node) })
		if len(flow.Receivers) == 0 && f.Err() == nil {
			f.Key("receivers").Fail("every receiver is a source: each_pair: true makes a flow from each to each")
		}
	} else if c.File != "" || fetches {
		eachPairKey.Fail(f, "this does not go with file or fetch")
	}
	checkReach(file, f.Key("receivers"), flow)
	flow.Measured = file.MeasuresRoutes()
	flow.Access = spec.Follows
}

func readContent(f *document.Field, flow *spec.Flow) {
	c := ChunkingOf(flow)
	packet := int64(flow.PacketSize)
	c.Size = sizeKey.Get(f)
	c.File = fileKey.Get(f)
	c.Files = cmp.Or(filesKey.Get(f), 1)
	chunkSize := chunkSizeKey.Or(fmt.Sprint(usualChunkPackets*packet, "B"))
	chunkSize.Type = schema.Between(chunkSize.Type, packet, MaxChunkPackets*packet)
	c.ChunkPackets = int(chunkSize.Get(f) / packet)
	switch {
	case c.File != "" && (c.Size > 0 || c.Files > 1):
		fileKey.Fail(f, "a real file has its own size: leave out size and files")
	case c.Files > 1 && !sizeKey.Given(f):
		filesKey.Fail(f, "give the size of each")
	case float64(c.Size)*float64(c.Files) > MaxSize:
		filesKey.Fail(f, "they come to more than %g bytes", MaxSize)
	default:
		flow.Packets = (c.Size + packet - 1) / packet * int64(c.Files)
	}
}

// readSaving reads where the receivers put a real file.
func readSaving(f *document.Field, flow *spec.Flow, earlier []spec.Flow) {
	c := ChunkingOf(flow)
	if c.File == "" {
		for _, key := range []string{saveAsKey.Name, replaceKey.Name} {
			if f.Key(key).Given() && !fileKey.Given(f) {
				f.Key(key).Fail("this goes with file")
			}
		}
		return
	}
	c.SaveAs = saveAsKey.Get(f)
	c.Replace = replaceKey.Get(f)
	for i := range earlier {
		if !c.Replace && savesOver(flow, &earlier[i]) {
			saveAsKey.Fail(f, "flow %s saves %s on the same node: give another name", earlier[i].Name, c.SavedAs())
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
	window := receiverWindowKey.Or(fmt.Sprint(max(usualWindow, leastWindowChunks*chunk), "B"))
	c.ReceiverWindow = document.Get(window.In(f), held)
	storage := storageKey.Or(fmt.Sprint(max(usualStorage, c.ReceiverWindow), "B"))
	c.Storage = document.Get(storage.In(f), held)
	c.Reliability = reliabilityKey.Get(f)
	c.OnRequest = resumeKey.Get(f) == "receiver"
	c.MulticastFrom = multicastFromKey.Get(f)
	c.Handover = handoverKey.Get(f)
	switch {
	case f.Err() != nil:
	case c.Handover && c.Reliability != NACK:
		handoverKey.Fail(f, "a proxy answers for the source only with reliability: nack")
	case c.OnRequest && c.Reliability == Unreliable:
		resumeKey.Fail(f, "with reliability: none, nothing is ever asked for")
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
		return "", fmt.Errorf("%.80q is not a file inside the folder that --allow-files gives: "+
			"write it like data/video.mp4", text)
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
	if !eachPairKey.Get(f) {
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
