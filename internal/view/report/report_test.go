package report

import (
	"slices"
	"testing"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/view/trace"
)

func TestATraceStaysSmallAndKeepsBothEnds(t *testing.T) {
	var drawn Trace
	for round := 1; round <= 300_000; round++ {
		drawn.Add(&trace.Row{Round: round})
	}
	rows, n := drawn.rows, len(drawn.rows)
	sorted := slices.IsSortedFunc(rows, func(a, b trace.Row) int { return a.Round - b.Round })
	if n < 500 || n > 2001 || rows[0].Round != 1 || rows[n-1].Round != 300_000 || !sorted {
		t.Fatalf("%d points, from %d to %d", n, rows[0].Round, rows[n-1].Round)
	}
	if middle := rows[n/2].Round; middle < 120_000 || middle > 180_000 {
		t.Errorf("the middle point is of round %d", middle)
	}
}

func TestALongSpanKeepsItsOnePeak(t *testing.T) {
	spec := &v1alpha1.GameNetworkSpec{
		Charging: &v1alpha1.Charging{Circuits: []v1alpha1.Circuit{{Name: "panel", Parent: "site", LimitKW: new(8.0)}, {Name: "site", LimitKW: new(8.0)}}},
		Agents:   []v1alpha1.Agent{{Name: "bay", Charger: &v1alpha1.Charger{Circuit: "panel", MaxKW: new(10.0)}}},
	}
	s := newSite(spec, series.Horizon{Start: time.Unix(0, 0), Slot: 5 * time.Minute, Slots: 10 * mostColumns})
	kW := make([]float64, s.Slots)
	kW[2003] = 10
	s.addCharger(0, kW, stay{s.Start, s.End()})
	var p Page
	s.addTo(&p, "", "")
	root := p.Sections[0].Figures[0]
	if got, want := root.Marks[0].Path, "M500 1000H502.5V0H500Z"; root.Title != "Circuit site" || got != want {
		t.Errorf("%s has the load %s, want %s", root.Title, got, want)
	}
}

func TestPlantsComeOffTheOtherLoadOfTheCircuitsAboveThem(t *testing.T) {
	spec := &v1alpha1.GameNetworkSpec{
		Charging: &v1alpha1.Charging{Circuits: []v1alpha1.Circuit{{Name: "site"}, {Name: "shed", Parent: "site"}}},
		Agents: []v1alpha1.Agent{
			{Solar: &v1alpha1.Solar{Inverter: v1alpha1.Inverter{Circuit: "shed"}}},
			{Battery: &v1alpha1.Battery{Inverter: v1alpha1.Inverter{Circuit: "site"}}},
		},
	}
	s := newSite(spec, series.Horizon{Start: time.Unix(0, 0), Slot: time.Hour, Slots: 2, Zone: time.UTC})
	s.otherKW = map[string][]float64{"site": {5, 5}}
	s.addPlant(0, []float64{9})
	s.addPlant(1, []float64{-3, 2})
	if root, shed := s.totalKW(&spec.Charging.Circuits[0]), s.totalKW(&spec.Charging.Circuits[1]); !slices.Equal(root, []float64{-1, 3}) || !slices.Equal(shed, []float64{-9, 0}) {
		t.Errorf("the site carries %v, and the shed %v", root, shed)
	}
	var p Page
	s.addPower(&p, "", "", []float64{-1, 3}, &model.Bill{PeakKW: 3})
	if marks := p.Sections[0].Figures[0].Marks; len(marks) != 4 {
		t.Errorf("sun, battery, grid and peak make %d marks", len(marks))
	}
}
