package protocol

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/airloop/airloop/internal/experiment/setting"
	"pgregory.net/rapid"
)

func TestHeaderReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		field := rapid.IntRange(0, 0xffff)
		h := Header{
			Run:     rapid.Uint32().Draw(t, "run"),
			Flow:    field.Draw(t, "flow"),
			From:    field.Draw(t, "from"),
			To:      field.Draw(t, "to"),
			Payload: rapid.IntRange(1, 2000).Draw(t, "payload"),
		}
		frame := make([]byte, HeaderSize+h.Payload)
		h.Put(frame)
		if got, ok := ParseHeader(frame); !ok || got != h {
			t.Fatalf("%+v reads back as %+v", h, got)
		}
		if _, ok := ParseHeader(frame[:len(frame)-1]); ok {
			t.Fatal("a frame that was cut short is accepted")
		}
	})
}

func TestZeroPowerIsNeitherAutomaticNorUnknown(t *testing.T) {
	for want, settings := range map[string]setting.Values{
		`{"power_dbm":0}`:     setting.Power.To(0),
		`{"auto_power":true}`: setting.AutoPower.To(true),
		`{}`:                  {},
	} {
		sent := Command{Run: "r", Seq: 2, Set: &Change{Settings: settings}}
		text := Encode(&sent)
		var got Command
		if string(text) != `{"version":1,"run":"r","seq":2,"set":`+want+`}` {
			t.Errorf("%s is sent as %s", want, text)
		}
		if err := Decode(text, &got); err != nil || !reflect.DeepEqual(got, sent) {
			t.Errorf("%s reads back as %+v, %v", text, got, err)
		}
	}
}

func TestDecodeChecksTheVersion(t *testing.T) {
	for text, good := range map[string]bool{
		`{"version":1,"later":true}`: true,
		`{"version":2}`:              false,
		`{}`:                         false,
		`null`:                       false,
		`[`:                          false,
	} {
		if err := Decode([]byte(text), new(Report)); (err == nil) != good {
			t.Errorf("%s gives %v", text, err)
		}
	}
}

func TestTopics(t *testing.T) {
	const node = "node1-1.grid.orbit-lab.org"
	prefix, err := ParsePrefix("lab/b")
	got := prefix.Signal(node, "r")
	if err != nil || got != "lab/b/v1/node/"+node+"/signal/r" || prefix.Node(got) != node {
		t.Errorf("got %s, %v", got, err)
	}
	for _, bad := range []string{"", "a/", "a/#", "+", "a b", "$SYS"} {
		if _, err := ParsePrefix(bad); err == nil {
			t.Errorf("%q is accepted", bad)
		}
	}
}

func TestAHeaderKeepsItsLayoutOnTheAir(t *testing.T) {
	frame := make([]byte, HeaderSize)
	Header{Run: 0x02030405, Flow: 0x0607, From: 0x0809, To: 0x0a0b, Payload: 0x0c0d}.Put(frame)
	if want := []byte{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13}; !bytes.Equal(frame, want) {
		t.Errorf("got % x", frame)
	}
}
