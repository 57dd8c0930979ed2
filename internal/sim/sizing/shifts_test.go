package sizing_test

import (
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/sim/sizing"
)

func TestBadShiftsAreExplained(t *testing.T) {
	for text, want := range map[string]string{
		"":                     "is not like",
		"3x-5@17:00-05:30":     "is not like",
		"99999x5@17:00-05:30":  "is not like",
		"0x55@17:00-05:30":     "above 0",
		"3x55kWh@17:00-25:30":  "25:30 is no time",
		"3x55kWh@17:00-05:30x": "is not like",
	} {
		if _, err := sizing.ParseShift(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, not %q", text, err, want)
		}
	}
}

func TestShiftsShareBaysAndKeepToTheClock(t *testing.T) {
	var shifts []sizing.Shift
	for _, text := range []string{"3x55kWh@17:00-05:30", "2x20.5@05:30-12:00", "1x10@11:00-18:00"} {
		shift, err := sizing.ParseShift(text)
		if err != nil {
			t.Fatal(err)
		}
		shifts = append(shifts, shift)
	}
	if chargers := sizing.ChargersFor(shifts); chargers != 4 {
		t.Fatalf("they need %d chargers, not 4", chargers)
	}
	zone, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	// The clocks change on 30 March.
	from := time.Date(2025, time.March, 29, 0, 0, 0, 0, zone)
	freeAt, counted := map[string]time.Time{}, 0
	for _, r := range sizing.Sessions(shifts, from, from.AddDate(0, 0, 2), zone, []string{"a", "b", "c", "d"}) {
		if r.Arrival.Before(freeAt[r.Charger]) || (r.EnergyKWh == 55 && r.Arrival.Format("15:04")+r.Departure.Format("-15:04") != "17:00-05:30") {
			t.Errorf("%s is taken until %s, and gets %+v", r.Charger, freeAt[r.Charger], r)
		}
		freeAt[r.Charger] = r.Departure
		if !r.Arrival.Before(from) {
			counted++
		}
	}
	if counted != 12 {
		t.Errorf("%d vehicles come in two days, not 12", counted)
	}
}
