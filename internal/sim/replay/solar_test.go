package replay_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/data/sessionfile"
	"gamenet.dev/gamenet/internal/sim/replay"
	"gamenet.dev/gamenet/internal/testenv"
)

func solarExample(tb testing.TB, to string) replay.Options {
	return load(tb, filepath.Join(testenv.Root(tb), "examples", "solar"), "../replay/sessions.csv", 0, "2025-03-10T00:00:00+01:00", to)
}

func TestTheRulesBatteryStoresSurplusAndTheBillAddsUp(t *testing.T) {
	const roof, store = 8, 9
	o := solarExample(t, "2025-03-11T00:00:00+01:00")
	o.Records = o.Records[:slices.IndexFunc(o.Records, func(r sessionfile.Record) bool { return r.Arrival.After(o.From) })+1]
	o.Network.Spec.Charging.Circuits[0].ExportLimitKW = new(10.0)
	r := run(t, o, replay.EqualShare)
	line, b := r.Timeline, r.Bill
	hours := line.Slot.Hours()
	var chargedKWh, dischargedKWh float64
	for slot, kW := range line.PlantKW[store] {
		chargedKWh, dischargedKWh = chargedKWh+max(0, -kW)*hours, dischargedKWh+max(0, kW)*hours
		// A slot in which the car stops can have both import and surplus.
		if line.GridKW[slot] < -10.001 || (kW < 0 && line.ChargersKW[slot] == 0 && line.GridKW[slot] > 0.01) {
			t.Errorf("at %s the battery gives %.1f kW, and the grid %.1f", line.SlotStart(slot), kW, line.GridKW[slot])
		}
	}
	// It fills once, and is empty again by midnight.
	if math.Abs(chargedKWh-40/math.Sqrt(0.9)) > 0.1 || math.Abs(dischargedKWh-0.9*chargedKWh) > 0.1 || math.Abs(b.Wear-0.03*dischargedKWh) > 0.01 {
		t.Errorf("the battery took %.2f kWh and gave %.2f, for a wear of %.2f", chargedKWh, dischargedKWh, b.Wear)
	}
	netKWh := (floats.Sum(line.OtherKW["site"])-floats.Sum(line.PlantKW[roof]))*hours + r.DeliveredKWh + chargedKWh - dischargedKWh
	if math.Abs(b.ImportKWh-b.ExportKWh-netKWh) > 0.1 || math.Abs(b.Export-0.07*b.ExportKWh) > 1e-6 || b.ExportKWh == 0 || math.Abs(b.DemandCharge-b.PeakKW) > 1e-6 {
		t.Errorf("the site used %.1f kWh, and its bill is %+v", netKWh, b)
	}
}

// checkPublished holds a result to its row in docs/solar.md. The game's figures move a little with any change in the timing of messages.
func checkPublished(b *testing.B, site string, r *replay.Result) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(b), "docs", "solar.md"))
	if err != nil {
		b.Fatal(err)
	}
	got, within := []float64{r.Bill.Total, r.Bill.PeakKW, 100 * r.DeliveredShare(), r.MedianRounds}, []float64{0.02, 0.1, 0.002, 0.2}
	head := fmt.Sprintf("| %s | %s |", site, r.Policy)
	row := fmt.Sprintf("%s %.0f | %.1f | %.1f | %.0f |", head, got[0], got[1], got[2], got[3])
	b.Log(row)
	match := regexp.MustCompile(regexp.QuoteMeta(head) + `(.*)`).FindSubmatch(page)
	if match == nil {
		b.Errorf("docs/solar.md lacks the row\n%s", row)
		return
	}
	for k, cell := range strings.Fields(strings.ReplaceAll(string(match[1]), "|", " ")) {
		if want, err := strconv.ParseFloat(cell, 64); err != nil || math.Abs(got[k]-want) > within[k]*want {
			b.Errorf("docs/solar.md has %s in place of %.1f, in the row\n%s", cell, got[k], row)
		}
	}
}

// BenchmarkSolar makes the table of docs/solar.md. It fails where a row misses its target, or is not the one published.
func BenchmarkSolar(b *testing.B) {
	compare := func(b *testing.B, site string, o replay.Options) (game *replay.Result) {
		for b.Loop() {
			rule := run(b, o, replay.EqualShare)
			game = run(b, o, replay.Game)
			checkPublished(b, site, rule)
			checkPublished(b, site, game)
			if game.Bill.Total >= rule.Bill.Total || game.DeliveredShare() < 0.99 || game.MedianRounds > 150 {
				b.Errorf("the game pays %.0f for %.1f%% of the energy, in %.0f rounds a plan", game.Bill.Total, 100*game.DeliveredShare(), game.MedianRounds)
			}
		}
		return game
	}
	b.Run("example", func(b *testing.B) { compare(b, "example", solarExample(b, "2025-03-12T00:00:00+01:00")) })
	b.Run("garage", func(b *testing.B) {
		const foresight = 1009
		o := load(b, testenv.Shared(b, "cases/replay/solar"), "../sessions.csv", 0, "2024-10-14T00:00:00+02:00", "2024-10-21T00:00:00+02:00")
		if game := compare(b, "garage", o); game.Bill.Total > 1.1*foresight {
			b.Errorf("the bill of %.0f is more than 10%% above that of perfect foresight", game.Bill.Total)
		}
	})
}
