package report

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"html"
	"image/color"
	"image/png"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
)

const crowd = "duration: 2s\nnodes: n[1-400]\nflows: {f: {transport: broadcast, source: 'n[1-400]', receivers: n1}}"

// drawCrowd has every node hear 0% of n1's frames, 1% of n2's, and so on up to 99% and round again.
func drawCrowd(t *testing.T, file string) *Report {
	t.Helper()
	e, s := parseRun(t, file)
	s.Status = results.Completed
	rows := crowdRows(len(e.Nodes))
	for i := range rows {
		rows[i].Time = 2 * time.Second
	}
	c := NewCollector(e)
	c.Add(rows)
	r, err := c.Report(e, s, "")
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestAHeatMapOf400NodesIsSmallAndGivesEachLinksValue(t *testing.T) {
	r := drawCrowd(t, crowd)
	if size := len(pageOf(t, r)); size > 150_000 {
		t.Errorf("the page has %d bytes", size)
	}
	svg := string(figureTitled(t, r, "Delivery of each link").SVG())
	found := regexp.MustCompile(`data-cells="([^"]*)"><image[^>]*base64,([^"]*)"`).FindStringSubmatch(svg)
	if found == nil {
		t.Fatalf("there is no picture in %.300s", svg)
	}
	var cells struct{ Levels map[string]string }
	if err := json.Unmarshal([]byte(html.UnescapeString(found[1])), &cells); err != nil {
		t.Fatal(err)
	}
	file, _ := base64.StdEncoding.DecodeString(found[2])
	picture, err := png.Decode(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	// These are a sender's row and a receiver's column. A node's link to itself is not known.
	for at, want := range map[[2]int]string{{0, 5}: "0%", {37, 399}: "37%", {299, 0}: "99%", {7, 7}: ""} {
		colour := color.NRGBAModel.Convert(picture.At(at[1], at[0])).(color.NRGBA)
		if got := cells.Levels[cssColour(colour)]; got != want {
			t.Errorf("the cell %v shows %q, want %q", at, got, want)
		}
	}
}

func TestEveryLevelOfAHeatScaleHasItsOwnColour(t *testing.T) {
	for levels := 2; levels <= maxHeatLevels; levels++ {
		distinct := map[color.Color]bool{}
		for _, colour := range (heatScale{low: 1, high: levels}).palette()[1:] {
			distinct[colour] = true
		}
		if len(distinct) != levels {
			t.Errorf("%d levels have %d colours", levels, len(distinct))
		}
	}
}

func TestAHeatMapCanBeSaved(t *testing.T) {
	const file = "duration: 2s\nnodes: n[1-30]\nflows: {f: {transport: broadcast, source: 'n[1-30]', receivers: n1}}"
	folder := t.TempDir()
	if err := drawCrowd(t, file).Save(folder, Formats...); err != nil {
		t.Fatal(err)
	}
	svg, err := os.ReadFile(filepath.Join(folder, "figures", "02-delivery-of-each-link.svg"))
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`<image preserveAspectRatio="none"`, "data:image/png;", "Liberation Sans,Arial"} {
		if !bytes.Contains(svg, []byte(want)) {
			t.Errorf("the file lacks %s", want)
		}
	}
}
