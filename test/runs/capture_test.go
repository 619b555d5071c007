package runs

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/gopacket/gopacket/pcapgo"
)

// crowded has collisions, retries, aggregates, and frames that a node only overhears.
const crowded = `
duration: 1s
nodes: {ap: {at: [0, 0], mode: ap}, a: {at: [-25, 0]}, b: {at: [25, 0]}, idle: {at: [0, 14]}}
radio: {mode: station, standard: n, channel: 36}
flows:
  fromA: {transport: unicast, source: a, receivers: ap}
  fromB: {transport: unicast, source: b, receivers: ap}
`

// keepFiles has the run save to memory, up to so many bytes.
func (tr *trial) keepFiles(room int) map[string][]byte {
	files := map[string][]byte{}
	tr.Save = func(name string, data []byte) error {
		if room -= len(data); room < 0 {
			return &job.NoRoomError{Why: "there is no room"}
		}
		files[name] = append(files[name], data...)
		return nil
	}
	return files
}

const plenty = 1 << 30

func framesIn(t *testing.T, file []byte) (frames int64) {
	reader, err := pcapgo.NewNgReader(bytes.NewReader(file), pcapgo.DefaultNgReaderOptions)
	for err == nil {
		_, _, err = reader.ReadPacketData()
		frames++
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return frames - 1
}

func TestACaptureRepeatsAndChangesNothing(t *testing.T) {
	var captures []map[string][]byte
	plain := inline(t, crowded).run()
	for range 2 {
		tr := inline(t, crowded, "capture=all")
		captures = append(captures, tr.keepFiles(plenty))
		if !slices.Equal(tr.run().rows, plain.rows) {
			t.Error("the run has other metrics than without a capture")
		}
	}
	if len(captures[0]) != 5 || !maps.EqualFunc(captures[0], captures[1], bytes.Equal) {
		t.Errorf("two runs give other captures, or not one for each node: %v", slices.Collect(maps.Keys(captures[0])))
	}
}

func TestACaptureThatLacksFramesSaysHowMany(t *testing.T) {
	whole := inline(t, crowded, "capture=ap", "duration=3s")
	whole.keepFiles(plenty)
	all := whole.run().Summary.Nodes["ap"].Capture
	if all.Frames < 1000 || all.Lost != 0 {
		t.Fatalf("the whole capture has %+v", all)
	}

	short := inline(t, crowded, "capture=ap", "duration=3s")
	files := short.keepFiles(500_000)
	kept := short.run().Summary.Nodes["ap"].Capture
	if kept.Frames != framesIn(t, files[results.CaptureFile("ap")]) || kept.Frames == 0 || kept.Frames+kept.Lost != all.Frames {
		t.Errorf("with little room it has %+v of %d", kept, all.Frames)
	}
	if !strings.Contains(strings.Join(short.Summary.Warnings, "\n"), "there is no room") {
		t.Errorf("it warns %q", short.Summary.Warnings)
	}

	slow := inline(t, crowded, "capture=ap", "duration=3s", "control={delay: 50ms}", "radio.width=40MHz", "nodes.a.at=[1, 0]")
	files = slow.keepFiles(plenty)
	gappy := slow.run().Summary.Nodes["ap"].Capture
	if gappy.Lost == 0 || gappy.Frames != framesIn(t, files[results.CaptureFile("ap")]) {
		t.Errorf("over a slow control network it has %+v", gappy)
	}
}
