package bench

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/testenv"
)

var replayDays = flag.Int("replay-days", 2, "how many days of the garage to replay, from Monday 14 October 2024")

func replayEnd() time.Time {
	return time.Date(2024, time.October, 14+*replayDays, 0, 0, 0, 0, time.UTC)
}

type replayed struct {
	Plans, MedianRounds                 float64
	RequestedKWh, DeliveredKWh          float64
	EnergyCost                          float64
	WorstCarShare, FifthPercentileShare float64

	cpuSeconds float64
}

// scarceGarage writes the garage's manifest with a limit of 110 kW, and returns the arguments that replay it.
func scarceGarage(b *testing.B) []string {
	doc := must(manifest.Load(testenv.Shared(b, "cases/replay/site.yaml")))
	doc.Written.Spec.Charging.Circuits[0].LimitKW = new(110.0)
	for _, signal := range doc.Written.Spec.Signals {
		signal.File.Path = filepath.Join(doc.Dir, signal.File.Path)
	}
	file := filepath.Join(b.TempDir(), "site.json")
	if err := os.WriteFile(file, must(json.Marshal(doc.Written)), 0o600); err != nil {
		b.Fatal(err)
	}
	return []string{
		"replay", "-f", file, "--sessions", filepath.Join(doc.Dir, "sessions.csv"), "--policy", "game",
		"--from", "2024-10-14", "--to", replayEnd().Format(time.DateOnly),
	}
}

func BenchmarkReplay(b *testing.B) {
	args, results := scarceGarage(b), map[version]replayed{}
	for _, v := range []version{release, untuned, current} {
		var r replayed
		r.cpuSeconds = v.gamenet(b, &r, args...)
		results[v] = r
	}
	released, before, now := results[release], results[untuned], results[current]
	report(b, map[string]float64{
		"plans": now.Plans, "median-rounds": now.MedianRounds, "release-median-rounds": released.MedianRounds, "cost": now.EnergyCost,
		string(untuned) + "-plans": before.Plans, string(untuned) + "-cost": before.EnergyCost, string(untuned) + "-cpu-s": before.cpuSeconds,
	})
	addRow(fmt.Sprintf("Processor seconds to replay the garage at 110 kW, from 14 to %s", replayEnd().Format("2 January")), released.cpuSeconds, now.cpuSeconds, released.cpuSeconds/5)
	addRow(fmt.Sprintf("Median rounds of a plan there, against %s", untuned), before.MedianRounds, now.MedianRounds, before.MedianRounds/2)
	// A faster replay must not be a worse one.
	const points = 0.3
	for _, share := range []struct {
		what        string
		before, now float64
	}{
		{"the energy delivered", before.DeliveredKWh / before.RequestedKWh, now.DeliveredKWh / now.RequestedKWh},
		{"its energy that the 5th percentile gets", before.FifthPercentileShare, now.FifthPercentileShare},
		{"its energy that the worst car gets", before.WorstCarShare, now.WorstCarShare},
	} {
		table = append(table, row{
			what:     fmt.Sprintf("Percent of %s there, against %s", share.what, untuned),
			baseline: fmt.Sprintf("%.2f", 100*share.before), now: fmt.Sprintf("%.2f", 100*share.now),
			target: "Within " + figure(points), met: 100*math.Abs(share.now-share.before) <= points,
		})
	}
}
