package pages

import (
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/status"
)

func TestEachTextHasItsGermanWithTheSameBlanks(t *testing.T) {
	call, blank, texts := regexp.MustCompile(`\.T[( ]"([^"]+)"`), regexp.MustCompile(`%.`), 0
	for _, pattern := range []string{"*.go", "templates/*.html", "templates/shared/*.html"} {
		names, _ := fs.Glob(os.DirFS("."), pattern)
		for _, name := range names {
			source, err := os.ReadFile(name)
			if err != nil {
				t.Fatal(err)
			}
			for _, match := range call.FindAllStringSubmatch(string(source), -1) {
				texts++
				if english := match[1]; german[english] == "" || !slices.Equal(blank.FindAllString(english, -1), blank.FindAllString(german[english], -1)) {
					t.Errorf("%s: %q is %q", name, english, german[english])
				}
			}
		}
	}
	if texts < 100 {
		t.Errorf("only %d texts were found", texts)
	}
}

func TestNumbersAndTimesReadAsInEachLanguage(t *testing.T) {
	now := time.Date(2025, 3, 10, 22, 0, 0, 0, time.FixedZone("", 3600))
	for german, want := range map[bool]string{
		false: "€1,234.56 −€0.05 0.0 kW 16,000.007 23:30 tomorrow 00:30 Thu 22:00 March 2025",
		true:  "1.234,56 € −0,05 € 0,0 kW 16.000,007 23:30 morgen 00:30 Do 22:00 März 2025",
	} {
		w := words{German: german, Now: now, currency: "EUR"}
		got := strings.Join([]string{
			w.Money(123456), w.Money(-5), w.KW(-0.01), w.Exact(16_000_007),
			w.Clock(now.Add(90 * time.Minute).UTC()), w.Clock(now.Add(150 * time.Minute).UTC()), w.Clock(now.AddDate(0, 0, 3)), w.Month(now),
		}, " ")
		if strings.ReplaceAll(got, "\u00a0", " ") != want {
			t.Errorf("%s, and not %s", got, want)
		}
	}
}

func TestADearHourIsNotCalledOneOfTheBest(t *testing.T) {
	now := time.Date(2025, 3, 10, 17, 0, 0, 0, time.UTC)
	plan := []link.PlanSlot{{Start: now, KW: 11, Price: 0.41}, {Start: now.Add(time.Hour), Price: 0.44}, {Start: now.Add(2 * time.Hour), Price: 0.26}}
	for stay, want := range map[time.Duration]string{2 * time.Hour: "best times", 3 * time.Hour: "does not wait"} {
		bay := link.Bay{Reason: status.AsPlanned, LimitKW: 11, Car: &link.Car{Departure: now.Add(stay), Plan: plan}}
		if got := (words{Now: now}).Why(bay); !strings.Contains(got, want) {
			t.Errorf("a car that stays for %v: %s", stay, got)
		}
	}
}
