package watch

import (
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/status"
)

// sunny returns the site of waiting with two chargers, and before them a roof and a battery.
func sunny() *View {
	chargers := waiting(2)
	gn, inverter := chargers.Network, v1alpha1.Inverter{Circuit: "site"}
	gn.Spec.Agents = slices.Insert(gn.Spec.Agents, 0,
		v1alpha1.Agent{Name: "roof", Solar: &v1alpha1.Solar{Inverter: inverter}}, v1alpha1.Agent{Name: "store", Battery: &v1alpha1.Battery{Inverter: inverter}})
	v := NewView(gn, chargers.At)
	copy(v.Agents[2:], chargers.Agents)
	peak := &status.Peak{KW: 52, Since: noon.AddDate(0, 0, -9), At: noon.AddDate(0, 0, -2), QuarterKW: 3, HeldKW: new(60.0)}
	v.Agents[0].Status = &status.Status{Decision: []float64{9, 9, 8, 0}, Site: &status.Site{
		Reason: status.ExportLimit, Bottleneck: "site", PlanStart: noon, SlotMinutes: 15,
		Solar: &status.Solar{MaxKW: 50, OutputKW: new(30.0), LimitKW: new(30.0), ForecastKW: []float64{40, 40, 40, 20}},
		Grid:  &status.Grid{At: noon, ImportKW: 99},
	}}
	v.Agents[1].Status = &status.Status{Decision: []float64{-9, -9, 0, 5}, Site: &status.Site{
		Reason: status.StoringSurplus, PlanStart: noon, SlotMinutes: 15,
		Battery: &status.Battery{MaxKW: 20, CapacityKWh: 40, ReserveKWh: 4, StoredKWh: new(12.0), OutputKW: new(-8.0)},
		Grid:    &status.Grid{At: noon.Add(time.Second), ImportKW: -10, BuildingKW: 12, SolarKW: 30, BatteryKW: -8, Peak: peak},
	}}
	return v
}

func wantText(t *testing.T, lines []string, wants ...string) {
	t.Helper()
	got := strings.Join(strings.Fields(strings.Join(lines, " ")), " ")
	for _, want := range wants {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in %q", want, got)
		}
	}
}

func TestPlantsAreShownApartFromChargers(t *testing.T) {
	v := sunny()
	wantText(t, v.Lines(0),
		"The site exports 10 kW: the building takes 12 kW and the cars 0 kW, the sun gives 30 kW, the battery takes 8 kW.",
		"Its peak since 1 Mar is 52 kW, on 8 Mar at 13:00. This quarter-hour is at 3 kW, and is held within 60 kW.",
		"roof ExportLimit 30 kW 30 kW – store StoringSurplus -8 kW – 12.0/40 kWh")
	if rows := v.carsFirst(v.Table().Rows); len(rows) != 2 || rows[0][0] != "bay-1" {
		t.Errorf("the chargers are %q", rows)
	}
	v.Agents[0].Status, v.Agents[1].Status = nil, nil
	if len(v.Table().Rows) != 2 || v.Flow() != nil {
		t.Errorf("with silent plants the chargers are %q, and the flow is %q", v.Table().Rows, v.Flow())
	}
	wantText(t, v.Lines(0), "roof SILENT")
	wantText(t, v.Explain(1), "its set point")
}

func TestExplainSunBatteryAndPeak(t *testing.T) {
	v := sunny()
	wantText(t, v.Explain(0), "roof gives 30 kW of its full 50 kW. The export limit of site holds it back. It expects sun for 25 kWh until 14:00.", "The site exports")
	wantText(t, v.Explain(1), "store takes 8 kW. It stores what the site would export. It holds 12 kWh of 40 kWh, of which 4 kWh is its reserve. By its plan it next discharges at 13:45.")
	site := v.Agents[3].Site()
	site.Car.Firm, site.Car.RaisesPeakKW = true, 7.5
	wantText(t, v.Explain(3), "Its firm request raises the site's peak by 7.5 kW")
	site.Reason, site.Car.SurplusOnly = status.NoSurplus, true
	wantText(t, v.Explain(3), "too little", "from surplus only")
	site.Reason = status.PeakHeld
	wantText(t, v.Explain(3), "peak does not rise", "is held within 60 kW")
}
