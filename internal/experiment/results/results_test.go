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
	rows := []Row{{1500 * time.Millisecond, "innovative_pps", "b", "f", "a", 69.625}, {2 * time.Second, "power_dbm", "a", "", "", 0}}
	if err := f.Record(rows); err != nil {
		t.Fatal(err)
	}
	text, _ := os.ReadFile(f.File(MetricsFile))
	if want := "time_s,metric,node,flow,peer,value\n1.500000,innovative_pps,b,f,a,69.625\n2.000000,power_dbm,a,,,0\n"; string(text) != want {
		t.Errorf("got %q, want %q", text, want)
	}
	var back []Row
	if err := ReadRows(strings.NewReader(string(text)), func(r Row) { back = append(back, r) }); err != nil || !slices.Equal(back, rows) {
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
	parent, now := t.TempDir(), time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)
	for _, c := range [][2]string{{"../../etc/x", "etc-x-20300102-030405"}, {"etc x", "etc-x-20300102-030405-2"}, {"実験", "20300102-030405"}} {
		f, err := createUnder(parent, now, nil, &Summary{Name: c[0]})
		if err != nil || f.Path != filepath.Join(parent, c[1]) {
			t.Fatalf("%q gives %+v, %v", c[0], f, err)
		}
		f.Close()
	}
}
