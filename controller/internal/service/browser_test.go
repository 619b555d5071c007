//go:build services

package service

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/airloop/airloop/internal/controlplane/api"
)

var screenshots = flag.String("screenshots", "", "save what the browser shows in this folder")

// Screens are measured in CSS pixels.
const (
	desktopWidth, desktopHeight = 1360, 1000
	phoneWidth, phoneHeight     = 390, 844
)

// mostTabs is enough to go once round the page.
const mostTabs = 200

// These scripts run in the page.
const (
	recordFaults = `
window.faults = [];
for (const kind of ["error", "unhandledrejection", "securitypolicyviolation"]) {
  addEventListener(kind, (event) => faults.push(kind + (event.message ?? event.reason)));
}
true`
	// listFaults adds whatever the page has loaded from elsewhere.
	listFaults = `
const loaded = performance.getEntriesByType("resource").map((resource) => resource.name);
faults.concat(loaded.filter((url) => !url.startsWith(location.origin)))`
	lengthenExperiment = `
const editor = document.getElementById("experiment");
editor.value = editor.value.replace("duration: 15s", "duration: 10min")`
)

// A browser is used by keyboard, except where the mouse itself is tested.
type browser struct {
	*testing.T
	ctx context.Context
}

func newBrowser(t *testing.T, url string) browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(must(exec.LookPath("chromium"))),
		chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
	)
	ctx, cancel := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	b := browser{T: t, ctx: ctx}
	b.do(chromedp.EmulateViewport(desktopWidth, desktopHeight), chromedp.Navigate(url))
	evaluate[bool](b, recordFaults)
	return b
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func evaluate[T any](b browser, script string) T {
	return must(chromedp.Run(b.ctx, chromedp.Evaluate[T](script)))
}

// sees waits until an element is shown, and something holds of it, e.
func (b browser) sees(selector, condition string) {
	b.Helper()
	eventually(b.T, selector+" with "+condition, func() bool {
		const script = "(e => Boolean(e?.checkVisibility() && (%s)))(document.querySelector(%q))"
		return evaluate[bool](b, fmt.Sprintf(script, condition, selector))
	})
}

func (b browser) reads(selector, text string) {
	b.Helper()
	b.sees(selector, "e.textContent.includes("+strconv.Quote(text)+")")
}

// press tabs to an element, which shows that the keyboard reaches it, and types there.
func (b browser) press(selector, keys string) {
	b.Helper()
	b.sees(selector, "!e.matches(':disabled')")
	for tabs := 0; !evaluate[bool](b, fmt.Sprintf("document.activeElement.matches(%q)", selector)); tabs++ {
		b.do(chromedp.KeyEvent(kb.Tab))
		if tabs > mostTabs {
			b.Fatalf("Tab never reaches %s", selector)
		}
	}
	b.do(chromedp.KeyEvent(keys))
}

func (b browser) screenshot(name string) {
	if *screenshots == "" {
		return
	}
	image := must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))
	if err := os.WriteFile(filepath.Join(*screenshots, name+".png"), image, 0o666); err != nil {
		b.Fatal(err)
	}
}

func (b browser) hadNoFaults() {
	b.Helper()
	if faults := evaluate[[]string](b, listFaults); len(faults) > 0 {
		b.Errorf("errors, or loads from elsewhere: %q", faults)
	}
}

func TestServicesWebConsole(t *testing.T) {
	l := newLab(t, Config{})
	l.emulate()
	alice := l.add("alice", api.Operate)
	bob := l.add("bob", api.Operate)
	b := newBrowser(t, l.Reach.URL)
	b.press("#token", "guess"+kb.Enter)
	b.reads("#login-error", "does not know this token")
	b.screenshot("login")
	evaluate[string](b, `document.getElementById("token").value = ""`)
	b.press("#token", alice.token+kb.Enter)
	b.reads("[data-state=online]", "6 online")

	const node2 = "[data-node=node2] "
	b.press(node2+"[name=power]", "31"+kb.Enter)
	b.reads(node2+".notes", "above this radio's 20 dBm limit")
	b.press(node2+"[name=power]", "7"+kb.Enter)
	b.reads(node2+".applied.power", "7 dBm")
	l.powerIs("node2", 7)
	b.press(node2+"[name=backoff]", "2"+kb.Enter)
	b.reads(node2+".applied.backoff", "2 ms")
	b.press("#map [tabindex='0']", kb.ArrowRight+" ")
	b.sees(node2+"[type=checkbox]", "e.checked")
	b.press("#bulk-settings input", "rate=<b>fast</b>"+kb.Enter)
	b.reads("#nodes-message", "<b>fast</b>")
	evaluate[string](b, `document.querySelector("#bulk-settings input").value = ""`)
	b.press("#bulk-settings input", "channel=11 power = 31 dBm"+kb.Enter)
	b.reads("#results", "limit on channel 11")
	b.reads(node2+".others", "channel\u00a011")
	b.press("#keys-box summary", kb.Enter)
	b.reads("#keys", "regulatory domain")
	b.screenshot("settings")
	b.do(chromedp.EmulateViewport(phoneWidth, phoneHeight))
	b.sees("html", "e.scrollWidth <= e.clientWidth")
	b.screenshot("settings-phone")
	b.do(chromedp.EmulateViewport(desktopWidth, desktopHeight))
	b.press(node2+"[type=checkbox]", " ")

	// The lease runs out, and another takes the node.
	ask[api.Names](alice, "POST /leases", api.LeaseRequest{Nodes: "node2", Seconds: 1})
	b.reads("#nodes-message", "You no longer hold node2")
	b.reads(node2+".applied.power", "20 dBm")
	ask[api.Names](bob, "POST /leases", api.LeaseRequest{Nodes: "node2", Seconds: 60})
	b.sees(node2+"[name=power]", "e.disabled")
	b.press("#new-run", kb.Enter)
	b.sees("#experiment", "e.value.includes('node6')")
	evaluate[string](b, lengthenExperiment)
	b.press("#go", kb.Enter)
	b.reads("#start-error", "held by bob")
	b.screenshot("start")
	ask[api.Names](bob, "POST /leases/release", api.NodesRequest{Nodes: "all"})

	b.press("#go", kb.Enter)
	b.reads("#run-state", "running")
	const line = "[data-metric=throughput_pps] > svg path"
	b.sees(line, "e.getAttribute('d').includes('L')")
	first := evaluate[string](b, fmt.Sprintf("document.querySelector(%q).getAttribute('d')", line))
	b.sees(line, fmt.Sprintf("e.getAttribute('d').length > %d", len(first)+20))
	b.sees("#map .link.good", "true")
	b.sees("#map", labelsAreClear)
	b.sees("#plots", coloursAreDistinct)
	if *screenshots != "" {
		time.Sleep(12 * time.Second)
		b.screenshot("console")
	}
	b.press("#stop", kb.Enter)
	b.reads("#run-state", "interrupted")
	b.sees("#run-report", "e.href.endsWith('/report.html')")

	const markup = "<img src=x onerror=alert(1)>"
	ask[api.Run](bob, "POST /runs", "name: '"+markup+"'\n"+pair("node1", "node2"))
	b.reads("#runs", markup)

	config := l.Config
	config.HTTP = l.web.address
	config.MQTT = l.agents.address
	l.Close()
	b.reads("#lost", "Lost the controller")
	b.sees("#new-run", "e.disabled")
	b.screenshot("lost")
	l = newLab(t, config)
	b.sees("#new-run", "!e.disabled && document.getElementById('lost').hidden")
	ask[api.Person](l.admin, "DELETE /tokens/alice", nil)
	b.reads("#login-error", "revoked")

	b.hadNoFaults()
}

func TestServicesAServedReportRunsOnlyItsOwnScript(t *testing.T) {
	l := newLab(t, Config{})
	l.emulate()
	alice := l.add("alice", api.Operate)
	run := ask[api.Run](alice, "POST /runs", pair("node1", "node2")).ID
	eventually(t, "a link", func() bool { return len(ask[api.Links](alice, "GET /links", nil).Links) > 0 })
	ask[api.Run](alice, "POST /runs/"+run+"/stop", nil)
	alice.awaits(run, "interrupted")

	b := newBrowser(t, l.Reach.URL)
	b.press("#token", alice.token+kb.Enter)
	b.sees("#run-report", "e.href.endsWith('/report.html')")
	b.do(chromedp.Navigate(evaluate[string](b, "document.getElementById('run-report').href")))
	b.sees("body", "e.querySelector('.tip') && window.origin === 'null'")
	const addScript = `const added = document.createElement('script');
		added.textContent = 'window.ran = true';
		document.body.append(added);
		Boolean(window.ran)`
	if evaluate[bool](b, addScript) {
		t.Error("another script ran in the report")
	}
}
