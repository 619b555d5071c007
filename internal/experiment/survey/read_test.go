package survey

import (
	"bytes"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/airloop/airloop/radio"
)

func read(t *testing.T, text string) *Survey {
	t.Helper()
	s, err := Read("f", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestReadsOtherPeoplesTables(t *testing.T) {
	for text, want := range map[string]string{
		"a b -61.5 -70\n":                       "signal -61.5, delivery , power ",
		"a\tb\t-100.00\n":                       "signal , delivery 0, power ",
		"a,a,1\na,b,0.25\n":                     "signal , delivery 0.25, power ",
		"Loss (%);RX;TX;TX power\n12,5;b;a;3\n": "signal , delivery 0.875, power 3",
		"from,to,rssi,pdr\na,b,-101,0.1\n":      "signal -101, delivery 0.1, power ",
	} {
		s := read(t, text)
		one := s.Soundings[0]
		got := fmt.Sprintf("signal %s, delivery %s, power %s", cell(one.Signal), cell(one.Delivery), cell(one.Power))
		if len(s.Soundings) != 1 || one.From != "a" || one.To != "b" || got != want {
			t.Errorf("%q gives %s to %s with %s, want %s", text, one.From, one.To, got, want)
		}
	}
}

func TestRefusesWhatWouldGiveAWrongNumber(t *testing.T) {
	const framed = "from,to,pdr,rate_mbps,frame_bytes\n"
	for text, want := range map[string]string{
		"a,b,85\n":                               "f:1: 85 is not between 0 and 1",
		"from,to,rssi\na,b,45\n":                 "f:2: 45dBm is not a received signal",
		"from,to,rssi\na,b,n/a\n":                "gives no link a signal",
		"# airloop survey version 2\na,b,1\n":    "reads version 1, not 2",
		framed + "a,b,1,11,100\n":                "no such bit rate",
		framed + "a,b,1,54,100\nb,a,1,54,1000\n": "f:3: the rows before",
	} {
		if _, err := Read("f", []byte(text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gives %v, want %s", text, err, want)
		}
	}
}

func TestAWrittenSurveyReadsBack(t *testing.T) {
	written := &Survey{
		Rate:          24 * radio.Mbps,
		FrameBytes:    500,
		HasFaintLinks: true,
		Soundings: []Sounding{
			{From: "n10", To: "n2", Power: new(radio.Power(0)), Signal: new(radio.Power(-71)), Delivery: new(0.125)},
			{From: "n2", To: "n10", Power: new(radio.Power(4)), Delivery: new(0.0)},
		},
	}
	var file bytes.Buffer
	if err := written.Write(&file); err != nil {
		t.Fatal(err)
	}
	if got := read(t, file.String()); !reflect.DeepEqual(got, written) {
		t.Errorf("%s reads as %+v", &file, got)
	}
	if got := fmt.Sprint(written.Names()); got != "[n2 n10]" {
		t.Errorf("the names are %s", got)
	}
}
