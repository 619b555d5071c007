package report

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
)

const codedPair = `
duration: 6s
nodes: [a, b]
flows: {f: {transport: coded, source: a, receivers: b}}
`

// risingPower has node a send 1000 frames a second. Of those b hears 100 at 3 dBm, and 950 at 9 dBm after 2 s.
func risingPower(seconds int) string {
	var text strings.Builder
	for s := 1; s <= seconds; s++ {
		power, heard := 3, 100
		if s > 2 {
			power, heard = 9, 950
		}
		fmt.Fprintf(&text, "%d,power_dbm,a,,,%d\n", s, power)
		fmt.Fprintf(&text, "%d,sent_pps,a,f,,1000\n", s)
		fmt.Fprintf(&text, "%d,throughput_pps,b,f,,%d\n", s, heard)
		fmt.Fprintf(&text, "%d,innovative_pps,b,f,a,%d\n", s, heard)
		fmt.Fprintf(&text, "%d,received_pps,b,f,a,%d\n", s, heard)
	}
	return text.String()
}

// steady repeats rows, which lack their time, in each of six seconds.
func steady(rows ...string) string {
	var text strings.Builder
	for s := 1; s <= 6; s++ {
		for _, row := range rows {
			fmt.Fprintf(&text, "%d,%s\n", s, row)
		}
	}
	return text.String()
}

func folderOf(t *testing.T, metrics string) string {
	t.Helper()
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, results.MetricsFile), []byte(metrics), 0o666); err != nil {
		t.Fatal(err)
	}
	return folder
}

// parseRun returns an experiment, and a summary with an empty entry for each node and receiver.
func parseRun(t *testing.T, file string) (*spec.Experiment, *results.Summary) {
	t.Helper()
	e, err := parser.Parse("test", []byte(file))
	if err != nil {
		t.Fatal(err)
	}
	s := &results.Summary{
		Name:        e.Name,
		Elapsed:     e.Duration.Seconds(),
		MeasureFrom: e.MeasureFrom.Seconds(),
		Flows:       map[string]*results.Flow{},
		Nodes:       map[string]*results.Node{},
	}
	for _, node := range e.Nodes {
		s.Nodes[node.Name] = new(results.Node)
	}
	for _, f := range e.Flows {
		s.Flows[f.Name] = &results.Flow{Receivers: map[string]*results.Receiver{}}
		for _, receiver := range f.Receivers {
			s.Flows[f.Name].Receivers[e.Nodes[receiver.Node].Name] = new(results.Receiver)
		}
	}
	return e, s
}

func drawRun(t *testing.T, file, metrics string) *Report {
	t.Helper()
	e, s := parseRun(t, file)
	r, err := New(e, s, folderOf(t, metrics))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// headings lists the sections that the page shows.
func headings(r *Report) []string {
	var titles []string
	for _, s := range r.sections {
		if len(s.Figures) > 0 {
			titles = append(titles, s.Title)
		}
	}
	return titles
}

func figureTitled(t *testing.T, r *Report, title string) figure {
	t.Helper()
	for _, s := range r.sections {
		for _, f := range s.Figures {
			if f.Title == title {
				return f
			}
		}
	}
	t.Fatalf("there is no figure %q", title)
	return figure{}
}

func checkLegend(t *testing.T, f figure, want ...string) {
	t.Helper()
	var names []string
	for _, entry := range f.Legend {
		names = append(names, entry.Name)
	}
	if !slices.Equal(names, want) {
		t.Errorf("%s has the legend %q, want %q", f.Title, names, want)
	}
}

// checkAxis takes the highest value that the figure shows, which the top of its axis must just clear.
func checkAxis(t *testing.T, f figure, unit string, highest float64) {
	t.Helper()
	axis := f.plot.Y
	if axis.Label.Text != unit || axis.Max < highest || axis.Max > 1.25*highest {
		t.Errorf("%s goes up to %v %s, want a little over %v %s", f.Title, axis.Max, axis.Label.Text, highest, unit)
	}
}

func withoutOwnScript(t *testing.T, page string) string {
	t.Helper()
	before, after, found := strings.Cut(page, "<script>"+script+"</script>")
	if !found {
		t.Error("the page lacks report.js")
	}
	return before + after
}

func TestThePageStandsAloneAndKeepsTextAsText(t *testing.T) {
	const hostile = "</title><script>alert(1)</script>"
	e, s := parseRun(t, "name: '"+hostile+"'"+codedPair)
	s.Error = hostile
	s.Warnings = []string{hostile}
	s.Events = []results.Event{{Time: 1, Name: hostile}}
	s.Flows["f"].Receivers["b"] = &results.Receiver{Packets: new(950.0), Optimum: new(1000.0)}
	for rows, charts := range map[string]int{risingPower(6): 5, "": 0} {
		r, err := New(e, s, folderOf(t, rows))
		if err != nil {
			t.Fatal(err)
		}
		var page strings.Builder
		if err := r.writePage(&page); err != nil {
			t.Fatal(err)
		}
		if got := strings.Count(page.String(), "<svg"); got != charts || !strings.Contains(page.String(), "<td>95%</td>") {
			t.Errorf("the page has %d charts, want %d and a table", got, charts)
		}
		for _, unwanted := range []string{"<script", "NaN", "ZgotmplZ", "src=", "href="} {
			if strings.Contains(withoutOwnScript(t, page.String()), unwanted) {
				t.Errorf("the page holds %q", unwanted)
			}
		}
	}
}

func TestFiguresAreSavedInTheOrderOfThePage(t *testing.T) {
	folder := t.TempDir()
	if err := drawRun(t, codedPair, risingPower(6)).Save(folder, Formats...); err != nil {
		t.Fatal(err)
	}
	for name, signature := range map[string]string{
		"report.html": "<!doctype html>",
		"figures/01-flow-f-delivered-and-verified.pdf": "%PDF",
		"figures/02-flow-f-innovative-packets.svg":     "<svg",
		"figures/03-transmit-power-as-read-back-a.svg": "<svg",
	} {
		content, err := os.ReadFile(filepath.Join(folder, name))
		if err != nil || !strings.Contains(string(content), signature) {
			t.Errorf("%s lacks %q: %v", name, signature, err)
		}
	}
}

const pricedLine = `
duration: 6s
nodes: [a, b, c, d]
wires:
  - {between: [a, b], capacity: 100pps}
  - {between: [b, c], capacity: 100pps}
  - {between: [c, d], capacity: 100pps}
flows: {f: {transport: elastic, source: a, receivers: d}}
apps: {ping: {node: a, command: [ping, b]}}
`

func TestATransportsChartsAreDrawnAsItDeclares(t *testing.T) {
	r := drawRun(t, pricedLine, steady(
		"link_price,a,f,b,0.002",
		"link_price,b,f,c,0",
		"link_price,c,f,d,0.05",
		"buffered_packets,a,f,b,40",
		"buffered_packets,b,f,c,60",
		"app_rtt_s,a,ping,,0.02",
	))
	want := []string{"Throughput", "Apps", "Prices", "Backlog and delay", "Layout"}
	if got := headings(r); !slices.Equal(got, want) {
		t.Errorf("the sections are %q, want %q", got, want)
	}
	prices := figureTitled(t, r, "Flow f: prices of links")
	checkLegend(t, prices, "c to d", "a to b")
	checkAxis(t, prices, "price, in units of 1e-3", 50)

	backlog := figureTitled(t, r, "Flow f: backlog")
	checkLegend(t, backlog, "a to b", "b to c")
	checkAxis(t, backlog, "packets", 60)
	if bottom := backlog.plot.Y.Min; bottom < 30 || bottom > 40 {
		t.Errorf("the backlog's axis starts at %v, want a little below 40", bottom)
	}
	checkAxis(t, figureTitled(t, r, "App ping: round trip"), "ms", 20)
}

func TestANewlyRecordedSettingHasChartsOnceItChanges(t *testing.T) {
	table := setting.Table
	t.Cleanup(func() { setting.Table = table })
	setting.Table = append(slices.Clone(table), &setting.Setting[int]{
		Names:  setting.Names{Key: "rts", Message: "rts"},
		Record: &setting.Recording{Metric: metric.Metric{Name: "rts_bytes", Title: "threshold for RTS"}},
	})

	constant := steady("rts_bytes,a,,,500")
	if got := headings(drawRun(t, codedPair, constant)); slices.Contains(got, "Threshold for RTS") {
		t.Errorf("a setting that never changed is among %q", got)
	}
	r := drawRun(t, codedPair, constant+"7,rts_bytes,a,,,1200\n")
	if got := headings(r); !slices.Contains(got, "Threshold for RTS") {
		t.Errorf("a setting that changed is not among %q", got)
	}
	checkAxis(t, figureTitled(t, r, "a"), "bytes", 1200)
}

func TestASettingThatATransportShowsIsNotShownAgain(t *testing.T) {
	rates := "1,rate_bps,a,,,6000000\n2,rate_bps,a,,,54000000\n"
	if got := headings(drawRun(t, codedPair, rates)); !slices.Contains(got, "Bit rate") {
		t.Errorf("without turns, the sections are %q", got)
	}
	r := drawRun(t, codedPair, rates+"2,air_share_ratio,a,f,,0.5\n")
	if got := headings(r); slices.Contains(got, "Bit rate") {
		t.Errorf("with turns, the sections are %q", got)
	}
	checkAxis(t, figureTitled(t, r, "Flow f: bit rate"), "Mb/s", 54)
	checkAxis(t, figureTitled(t, r, "Flow f: share of the air"), "% of the time", 50)
}
