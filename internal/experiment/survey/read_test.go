package survey

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/text/plaintext"
	"github.com/airloop/airloop/internal/text/sheet"
	"github.com/airloop/airloop/radio"
)

func tryToRead(text string) (*Table, error) {
	packed, err := plaintext.Pack("f", strings.NewReader(text), sheet.MaxSize)
	if err != nil {
		return nil, err
	}
	return Read("f", packed)
}

func read(t testing.TB, text string) *Table {
	t.Helper()
	table, err := tryToRead(text)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func TestReadsOtherPeoplesTables(t *testing.T) {
	for text, want := range map[string]string{
		"a b -61.5 -70\n":                            "-61.5 NaN NaN 0 0",
		"a\tb\t-100.00\n":                            "NaN 0 NaN 0 0",
		"a,a,1\na,b,0.25\n":                          "NaN 0.25 NaN 0 0",
		"Loss (%);RX;TX;TX power\n12,5;b;a;3\n":      "NaN 0.875 3 0 0",
		"from,to,rssi,pdr\na,b,-101,0.1\n":           "-101 0.1 NaN 0 0",
		"from,to,pdr,power_mw\na,b,1,100\n":          "NaN 1 20 0 0",
		"from,to,pdr,Bit rate,size\na,b,1,5.5,200\n": "NaN 1 NaN 5500000 200",
		"from,to,pdr,rate_kbps\na,b,1,24000\n":       "NaN 1 NaN 24000000 0",
		"from,to,pdr,rate\na,b,1,500\n":              "NaN 1 NaN 0 0",
		"from,to,pdr,rssi\n,,%,dBm\na,b,1,-70\n":     "-70 0.01 NaN 0 0",
	} {
		table := read(t, text)
		rows := table.rowsBetween(table.index["a"], table.index["b"])
		if len(rows) != 1 || describe(rows[0]) != want {
			t.Errorf("%q gives %v, want %s", text, rows, want)
		}
	}
}

// describe gives a row's signal, delivery, power, bit rate and size.
func describe(r row) string {
	return fmt.Sprint(r.signal, r.delivery, r.power, int64(r.rate()), r.bytes)
}

func TestWhatIsNotUsedIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"from,to,pdr,channel,rate\na,b,1,6,500\n": `f: these columns are not used: "channel", "rate"`,
		"a b -60 -61\n": "columns are not used: number 4",
		"a,b,1\n" + strings.Repeat("a,a,1\n", 5000): "to itself are not used: lines 2, 3, 4 and 4997 more",
		"from,to,pdr\na,b,1\nb,a,n/a\n":             "no signal, delivery or loss are not used: line 3",
		"from,to,pdr,loss\na,b,1,0\nb,a,1,0.5\n":    "delivery is not used: line 3",
		"from,to,pdr,rate_mbps\na,b,1,1\n":          "lacks 802.11b",
	} {
		if got := read(t, text).Remarks; len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%.50q gives %q, want %s", text, got, want)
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
		framed + "a,b,1,7,100\n":                 "no such bit rate",
		framed + "a,b,1,54,100\nb,a,1,54,9000\n": "f:3: a frame has 1 to",
	} {
		if _, err := tryToRead(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gives %v, want %s", text, err, want)
		}
	}
}

func TestAWrittenSurveyReadsBack(t *testing.T) {
	written := &Survey{Soundings: []Sounding{
		{From: "n10", To: "n2", Signal: new(radio.Power(-71)), Delivery: new(0.125), Rate: 24 * radio.Mbps, FrameBytes: 500},
		{From: "n2", To: "n10", Power: new(radio.Power(4)), Delivery: new(0.0), Rate: 6 * radio.Mbps},
	}}
	var file bytes.Buffer
	if err := written.Write(&file); err != nil {
		t.Fatal(err)
	}
	table := read(t, file.String())
	got := describe(table.nodes[0].rows[0]) + ", " + describe(table.nodes[1].rows[0])
	if got != "-71 0.125 NaN 24000000 500, NaN 0 4 6000000 0" || !table.hasFaintLinks || table.Remarks != nil {
		t.Errorf("%s reads as %s, with %q", &file, got, table.Remarks)
	}
	if got := fmt.Sprint(table.Names()); got != "[n2 n10]" {
		t.Errorf("the names are %s", got)
	}
}

// largeSurvey has every pair of some nodes at 11 powers.
func largeSurvey(nodes int) string {
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	text.WriteString("sender,receiver,power_dbm,delivery,signal_dbm,rate_mbps,frame_bytes\n")
	for pair := range nodes * nodes {
		for power := 0; power <= 20 && pair/nodes != pair%nodes; power += 2 {
			signal := float64(power) - 90 + 10*random.Float64()
			fmt.Fprintf(&text, "n%d,n%d,%d,%.3f,%.2f,24,1013\n", pair/nodes, pair%nodes, power, random.Float64(), signal)
		}
	}
	return text.String()
}

// liveBytes is the size of all that is in use.
func liveBytes() int {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestATableTakesLessMemoryThanItsFile(t *testing.T) {
	text := largeSurvey(80)
	before := liveBytes()
	table := read(t, text)
	if held := liveBytes() - before; held > len(text) {
		t.Errorf("a file of %d bytes takes %d", len(text), held)
	}
	runtime.KeepAlive(table)
	runtime.KeepAlive(text)
}

func BenchmarkReadOf100MB(b *testing.B) {
	text := largeSurvey(520)
	b.SetBytes(int64(len(text)))
	before := liveBytes()
	var table *Table
	for b.Loop() {
		table = read(b, text)
	}
	b.ReportMetric(float64(liveBytes()-before)/1e6, "MB-held")
	runtime.KeepAlive(table)
	runtime.KeepAlive(text)
}
