package results

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestAFolderIsReadableFromTheStart(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a", "b")
	f, err := Create(path, []byte("file"), &Summary{Status: Interrupted})
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	rows := []Row{
		{Time: 1500 * time.Millisecond, Metric: "innovative_pps", Node: "b", Flow: "f", Peer: "a", Value: 69.625},
		{Time: 2 * time.Second, Metric: "power_dbm", Node: "a", Value: 0},
	}
	if err := f.Record(rows); err != nil {
		t.Fatal(err)
	}
	text, _ := os.ReadFile(f.File(MetricsFile))
	const want = `time_s,metric,node,flow,peer,value
1.500000,innovative_pps,b,f,a,69.625
2.000000,power_dbm,a,,,0
`
	if string(text) != want {
		t.Errorf("got %q, want %q", text, want)
	}
	var back []Row
	err = ReadRows(strings.NewReader(string(text)), func(r Row) { back = append(back, r) })
	if err != nil || !slices.Equal(back, rows) {
		t.Errorf("read back %v, %v", back, err)
	}
	if summary, _ := os.ReadFile(f.File(SummaryFile)); !strings.Contains(string(summary), `"interrupted"`) {
		t.Errorf("the summary is %s", summary)
	}
	if _, err := Create(path, nil, new(Summary)); !errors.Is(err, ErrTaken) {
		t.Errorf("a second run in the folder gives %v", err)
	}
}

func TestNamesStayInsideAndApart(t *testing.T) {
	parent := t.TempDir()
	now := time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)
	for _, c := range []struct{ name, folder string }{
		{name: "../../etc/x", folder: "etc-x-20300102-030405"},
		{name: "etc x", folder: "etc-x-20300102-030405-2"},
		{name: "実験", folder: "20300102-030405"},
	} {
		f, err := createUnder(parent, now, nil, &Summary{Name: c.name})
		if err != nil || f.Path != filepath.Join(parent, c.folder) {
			t.Fatalf("%q gives %+v, %v", c.name, f, err)
		}
		f.Close()
	}
}
