package bench

import (
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// row is a line of the table of targets, which is printed after the last benchmark.
type row struct {
	// what names the figure and its unit.
	what string
	// baseline and now are of this run. Each is a figure, or says in words why there is none.
	baseline, now string
	target        string
	met           bool
}

var table []row

// addRow adds a row whose figure must be at most the target. A miss is shown, and fails nothing: times depend on the machine.
func addRow(what string, baseline, now, atMost float64) {
	table = append(table, row{what: what, baseline: figure(baseline), now: figure(now), target: figure(atMost), met: now <= atMost})
}

// figure keeps three digits, or all before the point.
func figure(v float64) string {
	if math.Abs(v) >= 100 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 3, 64)
}

func printTargets() {
	if len(table) == 0 {
		return
	}
	fmt.Print("\n| What | Baseline | Now | Target | Met |\n|---|---|---|---|---|\n")
	for _, r := range table {
		met := "**No**"
		if r.met {
			met = "Yes"
		}
		fmt.Printf("| %s | %s | %s | %s | %s |\n", r.what, r.baseline, r.now, r.target, met)
	}
}

// measurement is the further figures of one benchmark, by their units.
type measurement struct {
	name    string
	figures map[string]float64
}

var measurements []measurement

// report replaces the time of the whole benchmark, which means nothing here, by figures.
func report(b *testing.B, figures map[string]float64) {
	b.ReportMetric(0, "ns/op")
	for unit, v := range figures {
		b.ReportMetric(v, unit)
	}
	if len(figures) > 0 {
		measurements = append(measurements, measurement{strings.TrimPrefix(b.Name(), "Benchmark"), figures})
	}
}

// measured returns NaN for a figure that this run lacks.
func measured(name, unit string) float64 {
	for _, m := range measurements {
		if v, ok := m.figures[unit]; ok && m.name == name {
			return v
		}
	}
	return math.NaN()
}

func printMeasurements() {
	if len(measurements) == 0 {
		return
	}
	fmt.Print("\n| Benchmark | Figures |\n|---|---|\n")
	for _, m := range measurements {
		var cells []string
		for _, unit := range slices.Sorted(maps.Keys(m.figures)) {
			cells = append(cells, figure(m.figures[unit])+" "+unit)
		}
		fmt.Printf("| `%s` | %s |\n", m.name, strings.Join(cells, ", "))
	}
}

// printSizing multiplies out this run's figures for one charger. It leaves out a line whose figures the run lacks.
func printSizing() {
	planMessages := measured("Replay", "median-rounds") * measured("OverMosquitto", "messages/agent-round")
	brokerSeconds := measured("SharedBroker/1000", "broker-µs/message") / 1e6
	var lines string
	for _, line := range []struct {
		what       string
		perCharger float64
	}{
		{"Millions of messages for a median plan at every site", planMessages / 1e6},
		{"One broker's seconds for them", planMessages * brokerSeconds},
		{"Millions of messages to start, in sites of 1,000", measured("ThousandChargers", "current-messages/agent") / 1e6},
		{"One broker's seconds for them", measured("ThousandChargers", "current-broker-cpu-s") / 1000},
		{"Cores for all agents between plans", measured("EdgeAgentAtRest", "%-of-a-core") / 100},
	} {
		if !math.IsNaN(line.perCharger) {
			lines += fmt.Sprintf("| %s | %s | %s |\n", line.what, figure(1e3*line.perCharger), figure(1e5*line.perCharger))
		}
	}
	if lines != "" {
		fmt.Print("\n| | 1,000 chargers | 100,000 chargers |\n|---|---|---|\n", lines)
	}
}

// TestMain ends with the three tables of docs/performance.md.
func TestMain(m *testing.M) {
	code := m.Run()
	printTargets()
	printMeasurements()
	printSizing()
	os.Exit(code)
}
