package history

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
)

func TestOldRecordsBecomeTheLatestWeeks(t *testing.T) {
	berlin, _ := timeutil.LoadZone("Europe/Berlin")
	past := &config.History{Weeks: 2}
	for d := range 14 { // A car at 08:00 on each day of two weeks in winter. Its energy tells the weekday.
		arrival := time.Date(2024, 1, 8+d, 8, 0, 0, 0, berlin)
		past.Stays = append(past.Stays, config.PastStay{Arrival: arrival.UTC(), Departure: arrival.Add(time.Hour), EnergyKWh: float64(arrival.Weekday())})
	}
	now := time.Date(2025, 7, 16, 12, 0, 0, 0, berlin)
	var h Stays
	h.Seed(past, now, berlin)
	h.Seed(past, now, berlin)
	if len(h.Past) != 14 || !h.Since.Equal(now.AddDate(0, 0, -14)) {
		t.Fatalf("%d stays since %v", len(h.Past), h.Since)
	}
	for i, s := range h.Past {
		if want := time.Date(2025, 7, 3+i, 8, 0, 0, 0, berlin); !s.Arrival.Equal(want) || s.EnergyKWh != float64(want.Weekday()) {
			t.Errorf("stay %d is %+v, want one at %v", i, s, want)
		}
	}
}
