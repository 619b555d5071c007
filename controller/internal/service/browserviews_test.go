//go:build services

package service

import (
	"fmt"
	"math"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/airloop/airloop/internal/controlplane/api"
)

// These are conditions for [browser.sees]. They go by what the browser has drawn, and not by the page's own geometry.
const (
	// labelsAreClear walks along every arrow of the map, and holds if it meets no label.
	labelsAreClear = `(() => {
  const boxes = [...e.querySelectorAll(".label rect")].map((rect) => rect.getBoundingClientRect());
  const isInLabel = ({x, y}) => boxes.some((box) => x > box.left && x < box.right && y > box.top && y < box.bottom);
  for (const line of e.querySelectorAll(".arrow line")) {
    for (let along = 0; along < line.getTotalLength(); along++) {
      if (isInLabel(line.getPointAtLength(along).matrixTransform(line.getScreenCTM()))) return false;
    }
  }
  return boxes.length === e.querySelectorAll(".node").length;
})()`
	// coloursAreDistinct holds if, over all the plots' legends, each name has one colour and each colour one name.
	coloursAreDistinct = `(() => {
  const samples = [...e.querySelectorAll(".legend path")];
  const names = samples.map((path) => path.closest("li").textContent);
  const colours = samples.map((path) => getComputedStyle(path).stroke);
  const pairs = new Set(names.map((name, i) => name + colours[i]));
  return pairs.size > 1 && pairs.size === new Set(names).size && pairs.size === new Set(colours).size;
})()`
)

// watching returns a browser in which a new operator has logged in.
func (l *lab) watching() browser {
	b := newBrowser(l.T, l.Reach.URL)
	b.press("#token", l.add("alice", api.Operate).token+kb.Enter)
	b.sees("#console", "true")
	return b
}

func (b browser) counts(selector string, want int) {
	b.Helper()
	b.sees("html", fmt.Sprintf("e.querySelectorAll(%q).length === %d", selector, want))
}

func (b browser) filter(text string) {
	b.Helper()
	evaluate[string](b, `document.getElementById("filter").value = ""`)
	b.press("#filter", text)
}

// centreOf gives the place in the window of a node of the map.
func (b browser) centreOf(node string) (x, y float64) {
	const script = `(box => [box.x + box.width / 2, box.y + box.height / 2])(
  document.querySelector('#map [aria-label="%s"]').getBoundingClientRect())`
	centre := evaluate[[2]float64](b, fmt.Sprintf(script, node))
	return centre[0], centre[1]
}

// drag moves the mouse, with its button held, from one node of the map to another.
func (b browser) drag(from, to string, keys ...chromedp.Modifier) {
	fromX, fromY := b.centreOf(from)
	toX, toY := b.centreOf(to)
	held := []chromedp.MouseOption{chromedp.ButtonLeft, chromedp.ClickCount(1), chromedp.ButtonModifiers(keys...)}
	b.do(
		chromedp.MouseEvent(chromedp.MousePressed, fromX, fromY, held...),
		chromedp.MouseEvent(chromedp.MouseMoved, toX, toY, held...),
		chromedp.MouseEvent(chromedp.MouseReleased, toX, toY, held...),
	)
}

func (b browser) fitsAPhone(name string) {
	b.Helper()
	b.screenshot(name)
	b.do(chromedp.EmulateViewport(phoneWidth, phoneHeight))
	b.sees("html", "e.scrollWidth <= e.clientWidth")
	b.screenshot(name + "-phone")
	b.do(chromedp.EmulateViewport(desktopWidth, desktopHeight))
}

func TestServicesWebConsoleShowsNetworks(t *testing.T) {
	l := newLab(t, Config{})
	l.run(protectedNetwork)
	b := l.watching()
	b.counts("#map .arrow.joined", 2)
	b.reads("#map", "<b>lab</b>, channel 11")
	b.sees("#map", labelsAreClear)
	b.press("#networks-tab", kb.Enter)
	b.reads("[data-member=ap]", "<b>lab</b> (WPA2)")
	b.reads("[data-member=ap]", "2 stations")
	b.reads("[data-member=near]", "ap, for ")
	b.reads("[data-member=near]", "Mb/s")
	b.sees("html", fmt.Sprintf("!e.outerHTML.includes(%q)", passphrase))
	b.fitsAPhone("networks")
	b.hadNoFaults()
}

func TestServicesWebConsoleShowsRoutes(t *testing.T) {
	l := newLab(t, Config{})
	l.run(detour + "\n  short: {transport: multirate, source: aside, receivers: west, rate: 50pps}")
	b := l.watching()
	b.counts("#map .arrow.route", 3)
	b.sees("#map", labelsAreClear)
	b.press("#flows-tab", kb.Enter)
	b.reads("#flows", "west → middle → east")
	b.fitsAPhone("routes")
	b.press("#flows tr:last-child button", kb.Enter)
	b.counts("#map .arrow.route", 1)
	b.reads("#map-note", "1 of 2 flows")
	b.hadNoFaults()
}

func TestServicesWebConsoleShowsCalibrations(t *testing.T) {
	// With so narrow a range, little time goes to the powers.
	const file = `
duration: 1ms
calibrate: true
nodes: {a: {}, b: {fixed_rate: 24Mbps}}
layout: {line: 5m}
radio: {power_range: [15dBm, 15dBm]}`
	l := newLab(t, Config{})
	l.emulateFile(file)
	b := l.watching()
	b.press("#calibrations-tab", kb.Enter)
	b.reads("#not-calibrated", "2 nodes")
	run := ask[api.Run](l.admin, "POST /runs", file)
	b.reads("#calibrations tr:first-child", "ignores bit rate")
	b.reads("[data-calibration=b]", "always 24 Mb/s")
	b.sees("[data-calibration=b] a", fmt.Sprintf("e.href.includes(%q)", run.ID))
	b.counts("#map .faulty", 1)
	b.fitsAPhone("calibration")
	b.press("[data-state=faulty]", kb.Enter)
	b.counts("#calibrations tr", 1)
	b.hadNoFaults()
}

func TestServicesWebConsoleMapTakesTheMouse(t *testing.T) {
	l := newLab(t, Config{})
	l.enroll("node[1-10]-[1-10]")
	b := l.watching()
	b.counts("#map .node", 100)
	b.counts("#map .label", 0)
	b.do(chromedp.MouseClickXY(b.centreOf("node9-9")))
	b.reads("#selected", "1 of 100")

	// The nodes on the area's edge may fall on either side, but those within must be selected.
	b.drag("node2-2", "node5-5", chromedp.ModifierShift)
	b.counts("#map .selected:is([aria-label=node3-3], [aria-label=node4-4], [aria-label=node9-9])", 3)
	b.counts("#map .selected:is([aria-label^=node1-], [aria-label^=node6-])", 0)

	spacing := func() float64 {
		left, _ := b.centreOf("node5-6")
		right, _ := b.centreOf("node6-6")
		return math.Abs(right - left)
	}
	unzoomed := spacing()
	b.press("#zoom-in", kb.Enter+kb.Enter)
	// Each press zooms by 1.6. The map may be drawn between the two, and places must not be taken from that drawing.
	eventually(t, "both steps of the zoom", func() bool {
		return math.Abs(spacing()/unzoomed-1.6*1.6) < 0.05
	})
	b.sees("#map", "e.querySelectorAll('.label').length > 10")
	wantX, _ := b.centreOf("node6-6")
	b.drag("node5-6", "node6-6")
	eventually(t, "the map moved by one node", func() bool {
		x, _ := b.centreOf("node5-6")
		return math.Abs(x-wantX) < 2
	})
	b.counts("#map .selected[aria-label$='-6']", 0)
	b.hadNoFaults()
}

func TestServicesWebConsoleWith400Nodes(t *testing.T) {
	// Sixteen nodes are online and in a run. The others are only enrolled, which takes no processor time.
	const file = `
duration: 1h
nodes: node[1-4]-[1-4]
layout: {grid: 1m}
radio: {power: 10dBm, backoff: 100us}
flows:
  beacon: {transport: broadcast, source: node1-1, receivers: "node[2-4]-[1-4]", rate: 50pps}
events:
  - {at: 1ms, node: node4-4, backoff: 50ms}`
	l := newLab(t, Config{})
	l.enroll("node[5-20]-[1-20],node[1-4]-[5-20]")
	l.run(file)
	b := l.watching()
	b.reads("[data-state=offline]", "384 offline")
	b.counts("#map .node", 400)
	b.counts("#nodes tr", 20)

	// Many series are drawn as bands. A backoff of 0.1 ms is as readable as one of 50 ms.
	b.reads("[data-metric=throughput_pps]", "median of 12")
	b.sees("[data-metric=backoff_s]", `[...e.querySelectorAll(".level")].map((text) => text.textContent).join() === "0.1,1,10,100"`)

	// The node that has the focus colours those that hear it.
	b.press("#view-links", kb.Enter)
	b.press("#map [tabindex='0']", " ")
	b.reads("#map-note", "node1-1 is heard by 15 nodes")
	b.counts("#map .node.filled.good", 15)
	b.fitsAPhone("400-nodes")

	b.press("#nodes-panel .next", kb.Enter)
	b.reads("#nodes-panel .pager", "21 to 40 of 400")
	b.press("#nodes-panel [data-sort=backoff] button", kb.Enter+kb.Enter)
	b.reads("#nodes tr:first-child", "node4-4")

	b.filter("node[1-")
	b.reads("#filter-problem", "without a ]")
	b.filter("node[3-6]-[3-4]")
	b.reads("[data-state=all]", "8 of 400")
	b.counts("#map .label", 8)
	b.press("[data-state=online]", kb.Enter)
	b.press("#select-all", " ")
	b.reads("#selected", "4 of 4 selected")
	b.counts("[data-metric=throughput_pps] > svg .solid", 4)
	b.hadNoFaults()
}
