package games

import (
	"encoding/json"
	"math"
	"regexp"
	"slices"
	"testing"

	"gamenet.dev/gamenet/internal/model"
)

func TestASolarDayKeepsItsLimitsAndAddsUp(t *testing.T) {
	file := example(t, "solar-day")
	_, stdout, _ := gamenet(t, "solve", "-f", file, "-o", "json")
	a := decode(t, stdout)
	wantWithin(t, 1e-3, a.decisions(), equilibrium(t, file))
	var site struct {
		GridKW []float64
		Bill   model.Bill
	}
	if err := json.Unmarshal([]byte(stdout), &site); err != nil || len(site.GridKW) != 14 {
		t.Fatal(stdout, err)
	}
	// Export costs money from 12:00 until 14:00.
	if kW := site.GridKW; math.Abs(slices.Min(kW)+15) > 0.1 || math.Abs(kW[6]) > 0.1 || math.Abs(kW[7]) > 0.1 {
		t.Errorf("the grid has %.1f kW", kW)
	}
	if b := site.Bill; math.Abs(b.PeakKW-slices.Max(site.GridKW)) > 1e-9 || math.Abs(b.DemandCharge-b.PeakKW) > 1e-9 || b.Wear <= 0 {
		t.Errorf("the bill is %+v", b)
	}
	if _, ran, stderr := gamenet(t, "run", "-f", file, "-o", "json"); !slices.Equal(decode(t, ran).decisions(), a.decisions()) {
		t.Errorf("run differs from solve: %s", stderr)
	}
	want := regexp.MustCompile(`(?s)roof +gives.*store +holds up to +40\.0.*the grid +export.*expected bill`)
	if _, table, _ := gamenet(t, "solve", "-f", file); !want.MatchString(table) {
		t.Error(table)
	}
}
