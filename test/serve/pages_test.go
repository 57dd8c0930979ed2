//go:build serve

package serve

import (
	"bufio"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/servertest"
)

// code is a word such as WaitingItsTurn.
var code = regexp.MustCompile(`\b[A-Z][a-z]+([A-Z][a-z]+)+\b`)

func demoShowsEveryPage(t *testing.T, bin string) {
	address := testenv.FreeAddress(t)
	b := newBrowser(t, "http://"+address)
	demo := exec.CommandContext(t.Context(), filepath.Join(bin, "gamenet"), "demo", "--listen", address)
	demo.Cancel = func() error { return demo.Process.Signal(syscall.SIGTERM) }
	output, err := demo.StdoutPipe()
	check(t, err)
	began := time.Now()
	check(t, demo.Start())
	t.Cleanup(func() { _ = demo.Wait() })
	var urls []string
	for words := bufio.NewScanner(output); len(urls) < 2 && words.Scan(); {
		urls = append(urls, regexp.MustCompile(`http\S+`).FindAllString(words.Text(), -1)...)
	}
	if len(urls) != 2 {
		t.Fatal("the demo has printed", urls)
	}
	b.open(urls[0])
	pages := b.value("location.href")
	b.value(`/^[1-9]/.test(document.querySelector(".figures dd").innerText) ? "cars draw" : (location.reload(), "")`)
	t.Logf("the demo showed cars charging after %v", time.Since(began).Round(10*time.Millisecond))
	b.await("All is well")

	for _, page := range []struct{ name, url, want string }{
		{"day", pages + "/day?date=" + time.Now().AddDate(0, 0, -2).Format(time.DateOnly), "against charging at once"},
		{"bills", pages + "/bills?month=" + time.Now().AddDate(0, 0, -5).Format("2006-01"), "Anna Beispiel"},
		{"statement", pages + "/statement?person=1&month=" + time.Now().AddDate(0, 0, -5).Format("2006-01"), "Anna Beispiel"},
		{"people", pages + "/people", "GUEST-1"},
		{"rules", pages + "/rules", "From the manifest"},
		{"codes", pages + "/codes", "bay-12"},
		{"settings", "http://" + address + "/settings", "Tokens"},
		{"bay", pages + "/bays/bay-2", "Ben Muster"},
		{"driver-de", urls[1] + "?lang=de", "Wann fahren Sie ab?"},
		{"driver", urls[1] + "?lang=en", "When do you leave?"},
		{"now", pages, "The last 24 hours"},
	} {
		b.open(page.url)
		if word := code.FindString(b.await(page.want)); word != "" {
			t.Errorf("the page %s has the code %s", page.name, word)
		}
		b.look(page.name)
	}

	// By keyboard alone, from the top of the driver's page to its last button.
	b.open(urls[1])
	b.await("Or charge now")
	for presses := 0; b.value(`document.activeElement.name || "other"`) != "now"; presses++ {
		if presses == 20 {
			t.Fatal(`Tab does not reach "Charge now"`)
		}
		b.do(chromedp.KeyEvent("\t"))
	}
	b.do(chromedp.KeyEvent("\r"))
	b.await("Saved.")
	b.open(pages)
	b.tap("Log out")
	b.await("Password")
	b.look("login")
}

func largeSiteFitsAScreen(t *testing.T) {
	site := servertest.Start(t, t.TempDir(), 500)
	b := newBrowser(t, site.URL)
	b.open(site.URL + "/login")
	b.fill("[name=name]", servertest.Login, "[name=password]", servertest.Password)
	b.tap("Log in")
	b.await("Needs attention")
	b.look("large")
	b.do(chromedp.EmulateViewport(1240, 800))
	bottom, _ := strconv.Atoi(b.value(`String(Math.round(document.querySelector(".circuits").getBoundingClientRect().bottom))`))
	shown, first := b.value(`String(document.querySelectorAll(".squares a").length)`), b.value(`document.querySelector(".squares").innerText`)
	if shown != "500" || bottom > 2*800 || !strings.Contains(first, "!") {
		t.Error(fmt.Sprint(shown, " bays end at ", bottom, " px, and the first circuit has"), strings.Fields(first))
	}
}
