package bench

import (
	"fmt"
	"math"
	"os"
	"strconv"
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

func printTable() {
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

func TestMain(m *testing.M) {
	code := m.Run()
	printTable()
	os.Exit(code)
}

// report replaces the time of the whole benchmark, which means nothing here, by figures.
func report(b *testing.B, figures map[string]float64) {
	b.ReportMetric(0, "ns/op")
	for unit, v := range figures {
		b.ReportMetric(v, unit)
	}
}
