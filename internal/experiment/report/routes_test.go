package report

import (
	"html"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

const (
	routedLine = `
duration: 6s
nodes: [a, b, c]
flows: {f: {transport: unicast, source: a, receivers: c}}
`
	routesTitle = "Routes and hidden terminals"
	hiddenTitle = "Senders that do not hear each other"
)

var (
	relayedHops = []results.Hop{{From: "a", To: "b"}, {From: "b", To: "c"}}
	hiddenAtB   = results.HiddenPair{Senders: [2]string{"a", "c"}, At: []string{"b"}}
)

func drawRoutes(t *testing.T, routes []results.Route, hidden []results.HiddenPair) *Report {
	t.Helper()
	e, s := parseRun(t, routedLine)
	s.Flows["f"].Routes = routes
	s.Hidden = hidden
	r, err := New(e, s, folderOf(t, steady("throughput_pps,c,f,,100")))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func checkNoteEnds(t *testing.T, f figure, want string) {
	t.Helper()
	if !strings.HasSuffix(f.Note, want) {
		t.Errorf("%s has the note %q, which should end in %q", f.Title, f.Note, want)
	}
}

func TestTheRoutesSectionAppearsOnlyWithSomethingToShow(t *testing.T) {
	for _, none := range [][]results.Route{nil, {}} {
		if got := headings(drawRoutes(t, none, nil)); slices.Contains(got, routesTitle) {
			t.Errorf("without routes the sections are %q", got)
		}
	}
	r := drawRoutes(t, []results.Route{{Hops: relayedHops}}, []results.HiddenPair{hiddenAtB})
	if got := headings(r); !slices.Contains(got, routesTitle) {
		t.Errorf("with routes the sections are %q", got)
	}
	checkNoteEnds(t, figureTitled(t, r, "Flow f: route"), "a > b > c.")
	checkNoteEnds(t, figureTitled(t, r, hiddenTitle), "a and c are hidden from each other, and their frames meet at b.")
}

func TestOfManyRoutesTheFirstThreeAndTheLastAreDrawn(t *testing.T) {
	var routes []results.Route
	for second := range 5 {
		routes = append(routes, results.Route{From: float64(second), Hops: relayedHops})
	}
	routes = append(routes, results.Route{From: 5.5})
	r := drawRoutes(t, routes, nil)

	at := slices.IndexFunc(r.sections, func(s section) bool { return s.Title == routesTitle })
	if at < 0 {
		t.Fatalf("the sections are %q", headings(r))
	}
	var titles []string
	for _, f := range r.sections[at].Figures {
		titles = append(titles, f.Title)
	}
	want := []string{
		"Flow f: route from 0 s",
		"Flow f: route from 1 s",
		"Flow f: route from 2 s",
		"Flow f: route from 5.5 s",
	}
	if !slices.Equal(titles, want) {
		t.Errorf("the figures are %q, want %q", titles, want)
	}
	checkNoteEnds(t, figureTitled(t, r, "Flow f: route from 5.5 s"), "It reaches no receiver.")
}

func TestHiddenPairsBeyondTheSecondAreFolded(t *testing.T) {
	hidden := figureTitled(t, drawRoutes(t, nil, slices.Repeat([]results.HiddenPair{hiddenAtB}, 13)), hiddenTitle)
	if strings.Count(hidden.Note, "a and c") != 2 || len(hidden.Details) != 11 {
		t.Errorf("the note is %q, with %d sentences folded", hidden.Note, len(hidden.Details))
	}
}

func TestNamesInRoutesAndHiddenPairsStayText(t *testing.T) {
	const (
		relay    = "<script>relay</script>"
		listener = "<script>listener</script>"
	)
	routes := []results.Route{{Hops: []results.Hop{{From: "a", To: relay}, {From: relay, To: "c"}}}}
	hidden := []results.HiddenPair{{Senders: [2]string{"a", "c"}, At: []string{listener}}}
	var page strings.Builder
	if err := drawRoutes(t, routes, hidden).writePage(&page); err != nil {
		t.Fatal(err)
	}
	if strings.Contains(withoutOwnScript(t, page.String()), "<script") {
		t.Error("the page holds a script")
	}
	for _, name := range []string{relay, listener} {
		if !strings.Contains(page.String(), html.EscapeString(name)) {
			t.Errorf("the page does not show %q", name)
		}
	}
}

func TestLinksAreChartedByTheirEnds(t *testing.T) {
	r := drawRun(t, routedLine, steady("retries_pps,a,,b,40", "retries_pps,b,,c,10"))
	if got := headings(r); !slices.Contains(got, "Radio links") {
		t.Fatalf("the sections are %q", got)
	}
	retries := figureTitled(t, r, "Retries")
	checkLegend(t, retries, "a to b", "b to c")
	checkAxis(t, retries, "frames a second", 40)
}

func TestAHopBetweenStationsIsDrawnThroughTheirAccessPoint(t *testing.T) {
	e, s := parseRun(t, `
duration: 6s
radio: {mode: station, ssid: lab}
nodes: {ap: {mode: ap}, near: {}, far: {}}
flows: {f: {transport: unicast, source: near, receivers: far}}
`)
	measured := measure(t, 6, steady("station_signal_dbm,near,,ap,-50", "station_signal_dbm,far,,ap,-60"))
	d := &drawing{experiment: e, summary: s, accessPoints: accessPointsOf(e, measured)}
	got := d.throughAccessPoints([]spec.Hop{{From: 1, To: 2}})
	if len(got) != 2 || got[0].From != 1 || got[0].To != 0 || got[1].From != 0 || got[1].To != 2 {
		t.Errorf("got %+v", got)
	}
}
