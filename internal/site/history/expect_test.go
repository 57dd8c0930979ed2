package history_test

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/site/history"
)

func TestTheSpanOfExpectedCarsMovesOnEveryTwoHours(t *testing.T) {
	const slot = 15 * time.Minute
	monday := time.Date(2025, time.March, 10, 0, 0, 0, 0, time.UTC)
	// The one stay is 10 hours long, so cars are expected for at least 12.
	stays := history.Restore(monday, []history.Stay{{Arrival: monday.Add(8 * time.Hour), Departure: monday.Add(18 * time.Hour), EnergyKWh: 20}}, nil)
	tuesday := monday.AddDate(0, 0, 1)
	for from, until := range map[time.Duration]time.Duration{0: 14 * time.Hour, slot: 14 * time.Hour, 7 * slot: 14 * time.Hour, 8 * slot: 16 * time.Hour} {
		h := series.Horizon{Start: tuesday.Add(from), Slot: slot, Slots: 96, Zone: time.UTC}
		expected := stays.Expect(h, 1, 11, make([]float64, h.Slots))
		if len(expected) != 1 || !h.SlotStart(expected[0].To).Equal(tuesday.Add(until)) {
			t.Errorf("at %s the expected cars are %+v, and should end at %s", from, expected, until)
		}
	}
}
