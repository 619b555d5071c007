//go:build services

package report

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/airloop/airloop/internal/experiment/results"
)

// pointAt runs in the page. It moves the pointer to a place in an element, as shares of
// that element's width and height, and returns the text that is then shown.
const pointAt = `((selector, across, down) => {
  const element = document.querySelector(selector);
  const box = element.getBoundingClientRect();
  const place = { clientX: box.x + across * box.width, clientY: box.y + down * box.height, bubbles: true };
  element.dispatchEvent(new PointerEvent("pointermove", place));
  return document.querySelector(".tip").textContent;
})(%q, %g, %g)`

// openInBrowser returns a function that runs a script in the report's page.
func openInBrowser(t *testing.T, r *Report) (evaluate func(script string) string) {
	t.Helper()
	folder := t.TempDir()
	if err := r.Save(folder); err != nil {
		t.Fatal(err)
	}
	chromium, err := exec.LookPath("chromium")
	if err != nil {
		t.Fatal(err)
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(chromium),
		chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
	)
	ctx, cancel := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	if err := chromedp.Do(ctx, chromedp.Navigate("file://"+filepath.Join(folder, results.ReportFile))); err != nil {
		t.Fatal(err)
	}
	return func(script string) string {
		t.Helper()
		text, err := chromedp.Run(ctx, chromedp.Evaluate[string](script))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
}

func TestServicesShowALinesValueAndHideItFromTheLegend(t *testing.T) {
	evaluate := openInBrowser(t, drawRun(t, codedTrio, steady("throughput_pps,b,f,,950", "throughput_pps,c,f,,123")))
	hoverOnC := fmt.Sprintf(pointAt, `[data-line="c"]`, 1.0, 0.5)
	if got, want := evaluate(hoverOnC), "c: 123 packets a second\ntime (s): 6"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	const clickC = `[...document.querySelectorAll(".legend button")].find((entry) => entry.textContent === "c").click();
		[...document.querySelectorAll("figure [data-line]")].slice(0, 2).map((line) => getComputedStyle(line).display).join()`
	for _, want := range []string{"inline,none", "inline,inline"} {
		if got := evaluate(clickC); got != want {
			t.Errorf("after a click the two lines are %q, want %q", got, want)
		}
	}
}

func TestServicesShowTheLinkOfAHeatMapsCell(t *testing.T) {
	evaluate := openInBrowser(t, drawCrowd(t, strings.ReplaceAll(crowd, "400", "40")))
	const want = "n38 to n3: 37%"
	var got string
	// The script decodes the picture in the background.
	for end := time.Now().Add(10 * time.Second); got != want && time.Now().Before(end); {
		got = evaluate(fmt.Sprintf(pointAt, "[data-cells] image", 2.5/40, 37.5/40))
	}
	if got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
