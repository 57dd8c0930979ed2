package replay_test

import (
	"fmt"
	"os"
	"testing"

	"gamenet.dev/gamenet/internal/sim/replay"
	"gamenet.dev/gamenet/internal/testenv"
)

// BenchmarkWeek prints the figures of docs/replay.md, and fails where one misses its target. It times the game alone.
func BenchmarkWeek(b *testing.B) {
	for _, undeclared := range []bool{false, true} {
		for _, limitKW := range []float64{170, 130, 110} {
			b.Run(fmt.Sprintf("%gkW/undeclared=%t", limitKW, undeclared), func(b *testing.B) {
				o := load(b, testenv.Shared(b, "cases/replay"), limitKW, "2024-10-14T00:00:00+02:00", "2024-10-20T00:00:00+02:00")
				o.Undeclared = undeclared
				var game *replay.Result
				for b.Loop() {
					game = run(b, o, replay.Game)
				}
				for _, policy := range replay.Policies()[1:] {
					game.Rules = append(game.Rules, run(b, o, policy))
				}
				if err := game.WriteTable(os.Stdout); err != nil {
					b.Fatal(err)
				}
				if !undeclared {
					checkTargets(b, game, limitKW)
				}
			})
		}
	}
}

func checkTargets(b *testing.B, game *replay.Result, limitKW float64) {
	for _, rule := range game.Rules {
		if behind := rule.DeliveredShare() - game.DeliveredShare(); behind > 0.015 {
			b.Errorf("the game delivers %.1f points less than %s", 100*behind, rule.Policy)
		}
		if saved := 1 - game.MeanPrice()/rule.MeanPrice(); limitKW == 170 && rule.Policy == replay.FirstCome && saved < 0.12 {
			b.Errorf("a kWh costs only %.1f%% less than with %s", 100*saved, rule.Policy)
		}
	}
	if game.WritesPerChargerDay >= 150 {
		b.Errorf("a charger gets %.0f writes a day", game.WritesPerChargerDay)
	}
}
