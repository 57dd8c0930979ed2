//go:build serve

package serve

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"gamenet.dev/gamenet/internal/testenv"
)

// browser is a Chromium with cookies of its own. The test fails on a script's error, a broken policy, or a request that leaves the server.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func newBrowser(t *testing.T, origin string) *browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Tool(t, "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true), chromedp.WSURLReadTimeout(testenv.Patience))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	var mu sync.Mutex
	var complaints []string
	t.Cleanup(func() {
		if len(complaints) > 0 {
			t.Errorf("the browser says %q", complaints)
		}
	})
	ctx, stop := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx, chromedp.WithListener(func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			if !strings.HasPrefix(e.Request.URL, origin) && !strings.HasPrefix(e.Request.URL, "data:") {
				complaints = append(complaints, "a request for "+e.Request.URL)
			}
		case *log.EventEntryAdded:
			// The tests bring about refusals and outages.
			if e.Entry.Source != "network" && e.Entry.Level == "error" {
				complaints = append(complaints, e.Entry.Text)
			}
		case *runtime.EventExceptionThrown:
			complaints = append(complaints, e.ExceptionDetails.Text)
		}
	}))
	t.Cleanup(stop)
	b := &browser{t, ctx}
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, testenv.Patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func (b *browser) open(url string) {
	b.t.Helper()
	b.do(chromedp.Navigate(url))
}

// value runs a script until it returns text. While a page is being left, it cannot.
func (b *browser) value(script string) (text string) {
	b.t.Helper()
	testenv.Eventually(b.t, script, func() bool {
		text, _ = chromedp.Run(b.ctx, chromedp.Evaluate[string](`document.readyState === "complete" ? (`+script+`) : ""`))
		return text != ""
	})
	return text
}

func (b *browser) text() string { return b.value("document.body.innerText") }

// await waits until the page says something, and returns all that it then says.
func (b *browser) await(want string) (text string) {
	b.t.Helper()
	defer func() {
		if !strings.Contains(text, want) {
			b.t.Logf("the page says:\n%s", text)
		}
	}()
	testenv.Eventually(b.t, "the page says "+want, func() bool {
		text = b.text()
		return strings.Contains(text, want)
	})
	return text
}

// fill takes pairs of a selector and a value.
func (b *browser) fill(pairs ...string) {
	b.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		b.value(fmt.Sprintf("document.querySelector(%q).value = %q", pairs[i], pairs[i+1]))
	}
}

// tap clicks the button, link or label with a text, and agrees if it asks.
func (b *browser) tap(label string) {
	b.t.Helper()
	b.value(fmt.Sprintf(`window.confirm = () => true, [...document.querySelectorAll("button, a, label")].find((e) => e.innerText.trim() === %q).click(), "done"`, label))
}

const layoutFaults = `(() => {
	const faults = [];
	if (document.documentElement.scrollWidth > document.documentElement.clientWidth) faults.push("it scrolls sideways");
	if (document.querySelector("#injected")) faults.push("text has become markup");
	for (const e of document.querySelectorAll("input:not([type=hidden]), select")) {
		if (!e.labels.length && !e.ariaLabel) faults.push("the field " + e.name + " has no label");
	}
	return faults.join("; ") || "none";
})()`

// look checks the page on a desktop and a phone. With SCREENSHOTS set, it keeps pictures of both, light and dark.
func (b *browser) look(name string) {
	b.t.Helper()
	for _, width := range []int64{1240, 390} {
		b.do(chromedp.EmulateViewport(width, 800))
		if faults := b.value(layoutFaults); faults != "none" {
			b.t.Errorf("%s, %d px wide: %s", name, width, faults)
		}
		if dir := os.Getenv("SCREENSHOTS"); dir != "" {
			for _, scheme := range []string{"dark", "light"} {
				b.screenshot(filepath.Join(dir, fmt.Sprintf("%s-%d-%s.png", name, width, scheme)), scheme)
			}
		}
	}
}

func (b *browser) screenshot(path, scheme string) {
	b.t.Helper()
	media := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}}
	if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, media); err != nil {
		b.t.Error(err)
	}
	picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
	if err == nil {
		err = os.WriteFile(path, picture, 0o600)
	}
	if err != nil {
		b.t.Error(err)
	}
}
