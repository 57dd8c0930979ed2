package replay_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/sim/replay"
	"gamenet.dev/gamenet/internal/testenv"
)

// told is what the policies know of the cars.
type told string

const (
	truth     told = "truth"
	estimates told = "estimates"
	nothing   told = "nothing"
)

// flatsEnd ends the six weeks for which the flats' target of energy is set. Their first week alone misses it.
const flatsEnd = "2024-12-16T00:00:00+01:00"

// trial is a replay of one of the shared sites.
type trial struct {
	site     string
	limitKW  float64
	told     told
	from, to string
}

func (tr trial) String() string { return fmt.Sprintf("%s/%gkW/%s", tr.site, tr.limitKW, tr.told) }

// run returns the game's result, with the rules' in the order of replay.Policies.
func (tr trial) run(tb testing.TB) *replay.Result {
	folder, sessions := tr.site, "sessions.csv"
	if tr.site == "garage" {
		folder = "replay"
	}
	if tr.told == estimates {
		sessions = "sessions-as-declared.csv"
	}
	o := load(tb, testenv.Shared(tb, "cases/"+folder), sessions, tr.limitKW, tr.from, tr.to)
	o.Undeclared = tr.told == nothing
	game := run(tb, o, replay.Game)
	for _, policy := range replay.Policies()[1:] {
		game.Rules = append(game.Rules, run(tb, o, policy))
	}
	return game
}

// check holds a result to the targets that docs/replay.md states.
func (tr trial) check(tb testing.TB, game *replay.Result) {
	firstCome, equal := game.Rules[0], game.Rules[1]
	atLeast := func(what string, got, want float64) {
		if got < want {
			tb.Errorf("%s is %.2f%%, and must be at least %.2f%%", what, 100*got, 100*want)
		}
	}
	saving := func(rule *replay.Result) float64 { return 1 - game.MeanPrice()/rule.MeanPrice() }
	switch {
	case tr.site == "depot":
		atLeast("the worst van's share", game.WorstCarShare, 0.9995)
		for _, rule := range game.Rules {
			atLeast("the saving against "+string(rule.Policy), saving(rule), 0.001)
		}
	case tr.site == "flats":
		if tr.to == flatsEnd {
			atLeast("the energy", game.DeliveredShare(), 0.98)
		}
		atLeast("the saving against equal-share", saving(equal), 0.08)
		atLeast("the worst car's share", game.WorstCarShare, 0.1)
	case tr.told == nothing:
		atLeast("the energy", game.DeliveredShare(), equal.DeliveredShare()-0.01)
		atLeast("the 5th percentile", game.FifthPercentileShare, equal.FifthPercentileShare-0.12)
		atLeast("the worst car's share", game.WorstCarShare, 0.1)
	case tr.told == estimates:
		atLeast("the energy", game.DeliveredShare(), equal.DeliveredShare()-0.003)
	default:
		for _, rule := range game.Rules {
			atLeast("the energy, against "+string(rule.Policy), game.DeliveredShare(), rule.DeliveredShare()-0.01)
		}
		if tr.limitKW == 170 {
			atLeast("the saving against first-come", saving(firstCome), 0.17)
		}
	}
	if game.WritesPerChargerDay >= 150 {
		tb.Errorf("a charger gets %.0f writes a day", game.WritesPerChargerDay)
	}
}

// row returns a result as a row of the table in docs/replay.md.
func (tr trial) row(game *replay.Result) string {
	row := fmt.Sprintf("| %s, %g kW | %s |", tr.site, tr.limitKW, tr.told)
	for _, r := range game.All() {
		row += fmt.Sprintf(" %.1f, %.2f, %.0f, %.0f |", 100*r.DeliveredShare(), 100*r.MeanPrice(), 100*r.FifthPercentileShare, 100*r.WorstCarShare)
	}
	return row
}

func (tr trial) checkRow(tb testing.TB, game *replay.Result) {
	published, err := os.ReadFile(filepath.Join(testenv.Root(tb), "docs", "replay.md"))
	if err != nil {
		tb.Fatal(err)
	}
	if row := tr.row(game); !strings.Contains(string(published), row) {
		tb.Errorf("docs/replay.md lacks the row\n%s", row)
	}
}

// BenchmarkSites makes the table of docs/replay.md. It fails where a row misses its target, or is not the one published.
func BenchmarkSites(b *testing.B) {
	trials := []trial{
		{"depot", 120, truth, "2024-11-12T00:00:00+01:00", "2024-11-14T00:00:00+01:00"},
		{"flats", 22, nothing, "2024-11-04T00:00:00+01:00", flatsEnd},
	}
	for _, told := range []told{truth, estimates, nothing} {
		for _, limitKW := range []float64{170, 130, 110} {
			trials = append(trials, trial{"garage", limitKW, told, "2024-10-14T00:00:00+02:00", "2024-10-20T00:00:00+02:00"})
		}
	}
	for _, tr := range trials {
		b.Run(tr.String(), func(b *testing.B) {
			var game *replay.Result
			for b.Loop() {
				game = tr.run(b)
			}
			if err := game.WriteTable(os.Stdout); err != nil {
				b.Fatal(err)
			}
			tr.check(b, game)
			tr.checkRow(b, game)
		})
	}
}

// BenchmarkDays holds a part of each replay to its published row and to its targets.
func BenchmarkDays(b *testing.B) {
	for _, tr := range []trial{
		{"depot", 120, truth, "2024-11-12T00:00:00+01:00", "2024-11-13T00:00:00+01:00"},
		{"flats", 22, nothing, "2024-11-04T00:00:00+01:00", "2024-11-11T00:00:00+01:00"},
		{"garage", 130, nothing, "2024-10-15T00:00:00+02:00", "2024-10-16T00:00:00+02:00"},
	} {
		b.Run(tr.String(), func(b *testing.B) {
			for b.Loop() {
				game := tr.run(b)
				tr.checkRow(b, game)
				tr.check(b, game)
			}
		})
	}
}
