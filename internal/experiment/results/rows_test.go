package results

import (
	"bytes"
	"compress/gzip"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/text/nodeset"
	"pgregory.net/rapid"
)

func FuzzMetrics(f *testing.F) {
	f.Add([]byte(MetricsHeader + "0.150000,received_pps,b,f,a,993.5\n0.150000,power_dbm,b,,,0\n"))
	f.Add([]byte("\"time_s\";\"metric\"\r\n\"0,15\";\"power_dbm\";\"b\";;;\"1,5\"\r\n;;;;;\r\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		var rows, again []Row
		ReadRows(bytes.NewReader(text), func(r Row) {
			// Only plain names and modest whole numbers are written exactly.
			plainNames := nodeset.CheckName("x"+string(r.Metric)+r.Node+r.Flow+r.Peer) == nil
			if plainNames && r.Time.Abs() < 1000*time.Hour && math.Abs(r.Value) < 1e4 {
				r.Value = math.Round(r.Value)
				rows = append(rows, r)
			}
		})
		err := ReadRows(bytes.NewReader(appendRows(nil, rows)), func(r Row) { again = append(again, r) })
		if err != nil || !slices.Equal(rows, again) {
			t.Errorf("%v reads back as %v: %v", rows, again, err)
		}
	})
}

func TestEveryLineEndingReadsAlike(t *testing.T) {
	const rows = 9000 // more than a buffer
	for _, end := range []string{"\n", "\r\n", "\r"} {
		sum := 0.0
		text := "Time_s,Metric" + end + strings.Repeat("1,power_dbm,a,,,2"+end, rows)
		err := ReadRows(strings.NewReader(text), func(r Row) { sum += r.Value })
		if err != nil || sum != 2*rows {
			t.Errorf("with %q the values add up to %v: %v", end, sum, err)
		}
	}
}

func TestColumnsAreFoundByTheirHeadings(t *testing.T) {
	want := []Row{{Time: 1500 * time.Millisecond, Metric: "received_pps", Node: "2", Flow: "f", Peer: "1", Value: 7}}
	for _, text := range []string{
		",time_s,metric,node,flow,peer,value\n0,1.5,received_pps,2,f,1,7.0\n",
		"time_s,metric,peer,flow,node,value\n1.5,received_pps,1,f,2,7\n",
		"Metric;value;note;peer;flow;node;time_s\nreceived_pps;7;x;1;f;2;1,5\n",
	} {
		var got []Row
		err := ReadRows(strings.NewReader(text), func(r Row) { got = append(got, r) })
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
		if !isRearranged(strings.NewReader(text)) {
			t.Errorf("the lines of %q would be read without their header", text)
		}
	}
	err := ReadRows(strings.NewReader("time_s,metric,node,peer,value\n"), func(Row) {})
	if err == nil || !strings.Contains(err.Error(), "no column flow") {
		t.Errorf("without a column, the error is %v", err)
	}
}

func TestGzippedMetricsAreRead(t *testing.T) {
	var packed bytes.Buffer
	zipper := gzip.NewWriter(&packed)
	io.WriteString(zipper, MetricsHeader+"1.5,power_dbm,a,,,7\n")
	zipper.Close()
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "metrics.csv.gz"), packed.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	var got []Row
	err := ReadMetrics(folder, func(r Row) { got = append(got, r) })
	want := []Row{{Time: 1500 * time.Millisecond, Metric: "power_dbm", Node: "a", Value: 7}}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v and %v", got, err)
	}
}

func TestValuesAreWrittenAsStrconvWritesThem(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		value := rapid.OneOf(rapid.Float64(), rapid.Float64Range(-1e10, 1e10), rapid.Float64Range(-1e-5, 1e-5)).Draw(t, "value")
		want := strconv.FormatFloat(math.Round(value*1e6)/1e6, 'f', -1, 64)
		if got := string(appendSixDecimals(nil, value)); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	})
}
