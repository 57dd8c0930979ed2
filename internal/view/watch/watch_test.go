package watch

import (
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/status"
)

var noon = time.Date(2025, 3, 10, 12, 0, 0, 0, time.UTC)

// waiting returns a site an hour ahead of UTC, at 13:20 on its clock. The last charger has a car that waits for 14:00.
func waiting(chargers int) *View {
	gn := &v1alpha1.GameNetwork{Spec: v1alpha1.GameNetworkSpec{Charging: &v1alpha1.Charging{TimeZone: "Europe/Berlin"}}}
	for i := range chargers {
		gn.Spec.Agents = append(gn.Spec.Agents, v1alpha1.Agent{Name: fmt.Sprint("bay-", i), Charger: &v1alpha1.Charger{Circuit: "site"}})
	}
	gn.Default()
	v := NewView(gn, noon.Add(20*time.Minute))
	for i := range v.Agents {
		rails := []status.Rail{{Name: "site", Unit: "kW", Limit: 50, Headroom: 4.2, CapKW: new(4.2)}}
		v.Agents[i].Status = &status.Status{State: status.Converged, ConfigVersion: 2, Site: &status.Site{Reason: status.NoCar, MaxA: 16, Rails: rails}}
	}
	s := v.Agents[chargers-1].Status
	s.Decision, s.Site.Prices = []float64{5, 0, 0, 0, 11}, []float64{0.2, 0.31, 0.3, 0.3, 0.12}
	s.Site.Reason, s.Site.PlanStart, s.Site.SlotMinutes = status.CheaperLater, noon, 15
	s.Site.Car = &status.Car{
		NeedKWh: 4, NeedSource: status.FromDriver, PlannedKWh: 4, DoneAt: noon.Add(75 * time.Minute),
		Departure: noon.Add(19 * time.Hour), DepartureSource: status.FromHistory,
	}
	return v
}

func TestExplainNamesTheCause(t *testing.T) {
	for want, change := range map[string]func(*status.Site){
		"starts at 14:00, when a kWh should cost 0.12 instead of 0.31":                              func(*status.Site) {},
		"leaves at Tue 08:00 (a guess from earlier sessions). By its plan it will be full at 14:15": func(*status.Site) {},
		"site, which leaves all its chargers 4.2 kW of 50 kW; the grid operator caps them at 4.2 kW": func(s *status.Site) {
			s.Reason, s.Bottleneck = status.OthersFirst, "site"
		},
		"because of a fault: bay-3 is silent. The bottleneck is site, which leaves all its chargers 4.2 kW of 50 kW; chargers whose agents are silent may take 4 kW": func(s *status.Site) {
			s.Reason, s.Cause, s.Bottleneck, s.Rails[0].Silent = status.WaitingOnFault, "bay-3 is silent", "site", 4
		},
		"The cause is that the cap is low.":                         func(s *status.Site) { s.Reason, s.Cause = status.ShortOfShare, "the cap is low" },
		"Its plan starts at 14:05":                                  func(s *status.Site) { s.Car.StartsAt = noon.Add(65 * time.Minute) },
		"does not reach that far yet, and gives it 4 kWh by 14:15.": func(s *status.Site) { s.Car.NeedKWh = 60 },
		"charges in turns":                                          func(s *status.Site) { s.Reason = status.WaitingItsTurn },
		"3 kWh at 14:15, which is 1 kWh":                            func(s *status.Site) { s.Car.PlannedKWh, s.Car.Departure = 3, s.Car.DoneAt },
		"too early to say":                                          func(s *status.Site) { s.Reason = status.Planning },
		"The reason is FromALaterAgent":                             func(s *status.Site) { s.Reason = "FromALaterAgent" },
	} {
		v := waiting(1)
		change(v.Agents[0].Site())
		if got := strings.Join(v.Explain(0), " "); !strings.Contains(got, want) {
			t.Errorf("no %q in %q", want, got)
		}
	}
}

func TestACrowdedTerminalKeepsTheSilentAndTheCars(t *testing.T) {
	v := waiting(520)
	v.Agents[300].Status = nil
	for height := 10; height < 540; height += 7 {
		lines := v.Lines(height)
		text := strings.Join(lines, "\n")
		if len(lines) > height || !strings.Contains(text, "! bay-300 has no status") || !strings.Contains(text, "CheaperLater") {
			t.Fatalf("%d lines high:\n%s", height, text)
		}
	}
	if all := v.Lines(0); len(all) < 520 || len(v.Lines(len(all))) != len(all) {
		t.Error("lines are left out though there is room")
	}
}

func TestMoreThanTheHeadroomIsCalledOut(t *testing.T) {
	for used, want := range map[float64]bool{1.1: false, 1.2: true} {
		v := waiting(4)
		for i := range v.Agents {
			v.Agents[i].Site().Rails[0].Used = used
		}
		if row := v.Circuits().Rows[0]; strings.Contains(row[4], "OVER") != want {
			t.Errorf("%g each gives %q", used, row)
		}
	}
}

func TestACircuitHasTheHeadroomOfItsTighterLimit(t *testing.T) {
	v := waiting(1)
	v.Network.Spec.Agents[0].Charger = &v1alpha1.Charger{Volts: new(250.0)}
	v.Agents[0].Site().Rails = []status.Rail{
		{Name: "a L1", Unit: "A", Headroom: 8, Used: 8}, {Name: "a L2", Unit: "A", Headroom: 16, Used: 8}, {Name: "a", Unit: "kW", Headroom: 7},
		{Name: "b L1", Unit: "A", Headroom: 16}, {Name: "b", Unit: "kW", Headroom: 0},
	}
	if got := v.HeadroomKW(); !maps.Equal(got, map[string]float64{"a": 6, "b": 0}) {
		t.Errorf("got %v", got)
	}
	if rows := v.Circuits().Rows; rows[1][4] != "full" || rows[2][4] != "" {
		t.Errorf("only a L1 is full: %q", rows)
	}
}

func TestACrowdedTerminalKeepsAnOverloadInSight(t *testing.T) {
	v := waiting(40)
	for i := range v.Agents {
		v.Agents[i].Site().Rails[0].Name = fmt.Sprintf("panel-%02d", i)
	}
	v.Agents[39].Site().Rails[0].Used = 11
	if text := strings.Join(v.Lines(24), "\n"); !strings.Contains(text, "! panel-39 is granted 11 kW, over its headroom of 4.2 kW") {
		t.Error(text)
	}
}

func TestASilentAgentsChargerCountsOnce(t *testing.T) {
	for want, change := range map[string]func(*View){
		"site is granted 5 kW, over its headroom of 4.2 kW; 3 kW of it to silent agents": func(v *View) { v.Agents[0].Status.State = status.Offline },
		"4.2 kW 5 kW OVER its headroom, 3 kW of it to silent agents":                     func(v *View) { v.Agents[0].Status = nil },
		// The broker has yet to notice, so its last status stands.
		"50 kW 4.2 kW 5 kW OVER its headroom, capped": func(*View) {},
		// Agents of release 70f1837.
		"at least 2 kW silent agents not counted": func(v *View) {
			v.Agents[0].Status = nil
			for _, a := range v.Agents[1:] {
				a.Status.ConfigVersion, a.Site().Rails[0].Silent = 0, 0
			}
		},
	} {
		v := waiting(4)
		v.Agents[0].Site().Rails[0].Used = 3
		for _, a := range v.Agents[2:] {
			a.Site().Rails[0].Used, a.Site().Rails[0].Silent = 1, 3
		}
		change(v)
		if got := strings.Join(strings.Fields(strings.Join(v.Lines(0), " ")), " "); !strings.Contains(got, want) {
			t.Errorf("no %q in %q", want, got)
		}
	}
}

func TestCarsThatWaitOnOneFaultShareALine(t *testing.T) {
	v := waiting(3)
	for _, a := range v.Agents[1:] {
		a.Site().Reason, a.Site().Cause = status.WaitingOnFault, "the meter of site is silent"
	}
	const want = "each of bay-1, bay-2 has a car that waits on a fault: the meter of site is silent"
	if got := v.Problems(); len(got) != 1 || got[0] != want {
		t.Errorf("got %q", got)
	}
}
