//go:build observe

package observe

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"gamenet.dev/gamenet/internal/cli/local"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
	"gamenet.dev/gamenet/internal/view/report"
	"gamenet.dev/gamenet/internal/view/result"
)

// tab is a page in Chromium.
type tab struct {
	t   *testing.T
	ctx context.Context

	mu         sync.Mutex
	complaints []string
}

func startChromium(t *testing.T) context.Context {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Tool(t, "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true), chromedp.WSURLReadTimeout(testenv.Patience))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stop := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	return ctx
}

// open goes to url, and notes all that the console says and each request for anything that is not below url.
func open(browser context.Context, t *testing.T, url string) *tab {
	t.Helper()
	p := &tab{t: t}
	ctx, stop := chromedp.NewContext(browser, chromedp.WithListener(func(event any) {
		p.mu.Lock()
		defer p.mu.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			if !strings.HasPrefix(e.Request.URL, url) && !strings.HasPrefix(e.Request.URL, "data:") {
				p.complaints = append(p.complaints, "a request for "+e.Request.URL)
			}
		case *log.EventEntryAdded:
			p.complaints = append(p.complaints, e.Entry.Text)
		case *runtime.EventExceptionThrown:
			p.complaints = append(p.complaints, e.ExceptionDetails.Text)
		case *runtime.EventConsoleAPICalled:
			p.complaints = append(p.complaints, "console."+string(e.Type))
		}
	}))
	t.Cleanup(stop)
	p.ctx, stop = context.WithTimeout(ctx, 3*testenv.Patience)
	t.Cleanup(stop)
	p.do(chromedp.Navigate(url))
	return p
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	if err := chromedp.Do(p.ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

func evaluate[T any](p *tab, script string) T {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](script))
	if err != nil {
		p.t.Fatal(err)
	}
	return value
}

func (p *tab) text() string { return evaluate[string](p, "document.body.innerText") }

func (p *tab) said() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.complaints)
}

// layoutFaults finds labels that leave the screen or lie on each other, and markup that has become an element.
const layoutFaults = `(() => {
	const faults = [], width = document.documentElement.clientWidth;
	if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
	if (document.querySelector("img, #injected")) faults.push("text has become markup");
	for (const figure of document.querySelectorAll("section > figure")) {
		const labels = [...figure.querySelectorAll("text")].map((e) => [e.textContent, e.getBoundingClientRect()]).filter(([, box]) => box.width);
		labels.forEach(([text, a], k) => {
			if (a.left < 0 || a.right > width) faults.push(text + " leaves the screen");
			for (const [other, b] of labels.slice(0, k)) {
				if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 3 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 5) faults.push(text + " lies on " + other);
			}
		});
	}
	return faults;
})()`

// check looks at the page on a desktop and on a phone.
func (p *tab) check(wants ...string) {
	p.t.Helper()
	for _, width := range []int64{1100, 390} {
		p.do(chromedp.EmulateViewport(width, 800))
		if faults := evaluate[[]string](p, layoutFaults); len(faults) > 0 {
			p.t.Errorf("%d px wide: %q", width, faults)
		}
		if dir := os.Getenv("SCREENSHOTS"); dir != "" {
			picture, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
			if err == nil {
				err = os.WriteFile(filepath.Join(dir, fmt.Sprintf("%s-%d.png", filepath.Base(p.t.Name()), width)), picture, 0o600)
			}
			if err != nil {
				p.t.Error(err)
			}
		}
		if width > 1000 {
			mustHold(p.t, p.text(), wants...)
		}
	}
	if said := p.said(); len(said) > 0 {
		p.t.Errorf("the browser says %q", said)
	}
}

// plannedDay writes a made-up day for so many cars, 40 to a panel.
func plannedDay(t *testing.T, cars int) string {
	t.Helper()
	text := fmt.Sprintf(`apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: depot}
spec:
  signals: [{name: price, samples: [[0.3, 0.3, 0.25, 0.2, 0.1, 0.1, 0.15, 0.2, 0.3, 0.35, 0.4, 0.4]]}]
  charging:
    start: "2025-03-10T06:00:00+01:00"
    timeZone: Europe/Berlin
    slotMinutes: 60
    slots: 12
    price: {signal: price}
    circuits:
    - {name: site, limitKW: %d, baseLoad: {mean: %d}}
`, 5*cars, cars)
	for panel := range (cars + 39) / 40 {
		text += fmt.Sprintf("    - {name: panel-%d, parent: site, limitKW: 200}\n", panel)
	}
	text += "  agents:\n"
	for i := range cars {
		text += fmt.Sprintf(`  - {name: underground-bay-%d, charger: {circuit: panel-%d, maxKW: 11, session: {arrival: "2025-03-10T%02d:20:00+01:00", departure: "2025-03-10T%d:00:00+01:00", energyKWh: %d}}}`+"\n",
			i+1, i/40, 6+i%4, 13+i%5, 10+i%17)
	}
	return save(t, "day.yaml", text)
}

func TestChromium(t *testing.T) {
	t.Parallel()
	browser := startChromium(t)

	t.Run("the checks can fail", func(t *testing.T) {
		p := open(browser, t, "file://"+save(t, "bad.html", `<img src="absent.png"><script>undefined.x</script>`))
		testenv.Eventually(t, "a request, its failure and an exception", func() bool { return len(p.said()) >= 3 })
		if len(evaluate[[]string](p, layoutFaults)) == 0 {
			t.Error("the image was not found")
		}
	})
	for name, c := range reports {
		t.Run(name, func(t *testing.T) {
			open(browser, t, "file://"+writeReport(t, c.command, "report.html", c.code)).check(c.wants...)
		})
	}
	for _, cars := range []int{3, 520} {
		t.Run(fmt.Sprint("plan-", cars), func(t *testing.T) {
			path := writeReport(t, "solve -f "+plannedDay(t, cars), "report.html", 0)
			open(browser, t, "file://"+path).check(fmt.Sprintf("Agents: %d.", cars))
			mustHold(t, read(t, path), fmt.Sprintf("<title>underground-bay-%d</title>", cars))
		})
		t.Run(fmt.Sprint("watch-", cars), func(t *testing.T) { testLivePage(browser, t, cars) })
	}
	t.Run("names", func(t *testing.T) { testNamesAreText(browser, t) })
}

func testLivePage(browser context.Context, t *testing.T, chargers int) {
	broker, address := mosquitto.Start(t, mosquitto.Options{}), testenv.FreeAddress(t)
	configs, statuses := crowded(t)
	statuses[2].Conditions = []status.Condition{{Type: markup, Message: markup}}
	statuses[2].Site.Reason, statuses[2].Site.Rails[0].Name = markup, markup
	agents := publish(t, broker.URL())
	for i := range chargers {
		agents.status(fmt.Sprint("bay-", i+1), statuses[i%3])
	}
	stop := background(t, "watch", "-f", liveSite(t, chargers), "--broker", broker.URL(), "--listen", address)
	url := "http://" + address + "/"
	awaitPage(t, url, fmt.Sprintf("%d of %[1]d agents", chargers))

	p := open(browser, t, url)
	agents.status("bay-2", status.New(&configs[1], status.Offline))
	testenv.Eventually(t, "the page to bring itself up to date", func() bool { return strings.Contains(p.text(), "bay-2 is offline") })
	p.check("carport L1", "Asia/Kathmandu time", "The bottleneck is", "headroom now", markupShown)
	stop()
	testenv.Eventually(t, "the page to say that it is stale", func() bool { return strings.Contains(p.text(), "out of date") })
}

// testNamesAreText goes round validation, which lets no such name in.
func testNamesAreText(browser context.Context, t *testing.T) {
	gn, configs := load(t, plannedDay(t, 3))
	outcome, err := local.Solve(t.Context(), configs, nil)
	if err != nil {
		t.Fatal(err)
	}
	gn.Name, gn.Spec.Agents[0].Name, configs[0].Name, gn.Spec.Charging.Circuits[1].Name = markup, markup, markup, markup
	for i := range gn.Spec.Agents {
		gn.Spec.Agents[i].Charger.Circuit = markup
	}
	var page strings.Builder
	game := report.Game{Network: gn, Configs: configs, Expected: compile.Expect(gn, signals.Loader{})}
	if err := report.OfResult(game, result.New(gn, outcome.Statuses, time.Second), new(report.Trace)).WriteHTML(&page); err != nil {
		t.Fatal(err)
	}
	open(browser, t, "file://"+save(t, "names.html", page.String())).check("Circuit "+markupShown, markupShown+" converged")
}
