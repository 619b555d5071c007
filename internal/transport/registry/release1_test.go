package registry

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	fast "github.com/segmentio/encoding/json"

	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/transport"
)

// A captured message is one that release 1 published.
type captured struct {
	topic   string
	payload []byte
}

// capturedByLeaf reads the fixtures, whose files are named for their topics' leaves.
func capturedByLeaf(t *testing.T) map[string][]captured {
	t.Helper()
	files, err := filepath.Glob("testdata/release1/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatalf("no captured messages: %v", err)
	}
	byLeaf := map[string][]captured{}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		leaf := strings.TrimSuffix(filepath.Base(file), ".txt")
		for line := range strings.Lines(string(text)) {
			topic, payload, _ := strings.Cut(strings.TrimSpace(line), " ")
			byLeaf[leaf] = append(byLeaf[leaf], captured{topic: topic, payload: []byte(payload)})
		}
	}
	return byLeaf
}

func TestTheMessagesOfRelease1LoseNothing(t *testing.T) {
	libraries := map[string]func([]byte, any) error{"agent": json.Unmarshal, "controller": fast.Unmarshal}
	for leaf, messages := range capturedByLeaf(t) {
		for reader, unmarshal := range libraries {
			t.Run(leaf+"/"+reader, func(t *testing.T) {
				for _, sent := range messages {
					message := everyMessage()[leaf]
					if err := protocol.DecodeWith(unmarshal, sent.payload, message); err != nil {
						t.Fatalf("%s: %v", sent.payload, err)
					}
					rebuild(t, message, sent.payload)
					again := protocol.Encode(message)
					if !reflect.DeepEqual(jsonValue(t, again), jsonValue(t, sent.payload)) {
						t.Errorf("release 1 sent\n%s\nwhich is now\n%s", sent.payload, again)
					}
				}
			})
		}
	}
}

func TestTheTopicsOfRelease1AreStillUsed(t *testing.T) {
	prefix := protocol.DefaultPrefix
	filters := slices.Concat(
		prefix.AgentReads(protocol.Any, Transports.Topics()),
		prefix.AgentWrites(protocol.Any, Transports.Topics()),
	)
	for _, messages := range capturedByLeaf(t) {
		for _, sent := range messages {
			if !slices.ContainsFunc(filters, func(filter string) bool { return bus.Matches(filter, sent.topic) }) {
				t.Errorf("no agent reads or writes %s", sent.topic)
			}
		}
	}
}

// jsonValue keeps numbers as text, so that large ones are compared exactly.
func jsonValue(t *testing.T, text []byte) any {
	t.Helper()
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	var value any
	if err := decoder.Decode(&value); err != nil {
		t.Fatal(err)
	}
	return value
}

// rebuild takes the parts that a message holds as plain JSON through the Go types of those who read them.
func rebuild(t *testing.T, message protocol.Message, payload []byte) {
	t.Helper()
	switch m := message.(type) {
	case *protocol.Command:
		if m.Join != nil {
			m.Join = rebuildJoin(t, m.Join)
		}
		if m.Set != nil {
			rebuildChange(t, m.Set)
		}
	case *protocol.Answer:
		if m.Busy != strings.HasPrefix(m.Refused, "busy with run ") {
			t.Errorf("busy is %v for the refusal %q", m.Busy, m.Refused)
		}
		m.Busy = false // Release 1 said it only in words.
		if m.Final != nil {
			rebuildTotals(t, m.Final)
		}
	case *protocol.Report:
		rebuildTotals(t, m)
		rebuildWindow(t, m, payload)
	}
}

// rebuildJoin unpacks a plan as an agent does, and packs it as the controller does.
func rebuildJoin(t *testing.T, sent *protocol.Join) *protocol.Join {
	t.Helper()
	plan, err := new(transport.Unpacker).Unpack(sent, Transports)
	if err != nil {
		t.Fatal(err)
	}
	join, err := plan.Join()
	if err != nil {
		t.Fatal(err)
	}
	// These are not part of the plan.
	join.Allocator = sent.Allocator
	join.Wired = sent.Wired
	join.Interface = sent.Interface
	join.Network = sent.Network
	join.Apps = sent.Apps
	join.Set = sent.Set
	return &join
}

func rebuildChange(t *testing.T, change *protocol.Change) {
	t.Helper()
	for i, wire := range change.Wires {
		change.Wires[i] = transport.WireMessage(transport.WireOf(wire))
	}
	if change.Stage == nil {
		return
	}
	var position channel.Point
	err := json.Unmarshal(change.Stage, &position)
	if err == nil {
		change.Stage, err = json.Marshal(position)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func rebuildTotals(t *testing.T, report *protocol.Report) {
	t.Helper()
	own, err := protocol.OwnTotals[everyOwnCount](report)
	if err != nil {
		t.Fatal(err)
	}
	addOwn(report.Total, own)
}

// rebuildWindow reads the transports' counts of one round, which are only for those who listen in.
func rebuildWindow(t *testing.T, report *protocol.Report, payload []byte) {
	t.Helper()
	var own struct {
		Window struct{ Counts map[string]everyOwnCount }
	}
	if err := json.Unmarshal(payload, &own); err != nil {
		t.Fatal(err)
	}
	if report.RoundCounts != nil {
		addOwn(report.RoundCounts.Counts, own.Window.Counts)
	}
}

func addOwn(counts protocol.Counts, own map[string]everyOwnCount) {
	for name, flow := range counts {
		flow.Own = own[name]
		counts[name] = flow
	}
}
