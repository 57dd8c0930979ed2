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

type replayed struct {
	Plans, MedianRounds                 float64
	RequestedKWh, DeliveredKWh          float64
	EnergyCost                          float64
	WorstCarShare, FifthPercentileShare float64

	cpuSeconds float64
}

func (r replayed) deliveredPercent() float64 { return 100 * r.DeliveredKWh / r.RequestedKWh }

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
	from := time.Date(2024, time.October, 14, 0, 0, 0, 0, time.UTC)
	return []string{
		"replay", "-f", file, "--sessions", filepath.Join(doc.Dir, "sessions.csv"), "--policy", "game",
		"--from", from.Format(time.DateOnly), "--to", from.AddDate(0, 0, *replayDays).Format(time.DateOnly),
	}
}

func BenchmarkReplay(b *testing.B) {
	args, results := scarceGarage(b), map[version]replayed{}
	for _, v := range []version{release, untuned, current} {
		var r replayed
		r.cpuSeconds = v.gamenet(b, &r, args...)
		results[v] = r
		b.Logf("%s: %.1f s, %.0f plans, median %.0f rounds; %.2f%% delivered at %.2f ct/kWh, 5th percentile %.1f%%, worst car %.1f%%",
			v, r.cpuSeconds, r.Plans, r.MedianRounds, r.deliveredPercent(), 100*r.EnergyCost/r.DeliveredKWh, 100*r.FifthPercentileShare, 100*r.WorstCarShare)
	}
	released, before, now := results[release], results[untuned], results[current]
	report(b, map[string]float64{"cpu-s": now.cpuSeconds, "of-release": now.cpuSeconds / released.cpuSeconds, "median-rounds": now.MedianRounds})
	addRow(fmt.Sprintf("Processor seconds to replay %d days of the garage at 110 kW", *replayDays), released.cpuSeconds, now.cpuSeconds, released.cpuSeconds/5)
	addRow(fmt.Sprintf("Median rounds of a plan there, against %s", untuned), before.MedianRounds, now.MedianRounds, before.MedianRounds/2)
	table = append(table, row{
		what:     fmt.Sprintf("Percent of the energy delivered there, against %s", untuned),
		baseline: fmt.Sprintf("%.2f", before.deliveredPercent()), now: fmt.Sprintf("%.2f", now.deliveredPercent()),
		target: "Within 0.3", met: math.Abs(now.deliveredPercent()-before.deliveredPercent()) <= 0.3,
	})
}
