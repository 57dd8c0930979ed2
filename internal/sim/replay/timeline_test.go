package replay

import (
	"slices"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/data/series"
)

func TestAChargersPowerIsAMeanOverEachSlot(t *testing.T) {
	at := func(minute int64) time.Time { return time.Unix(60*minute, 0) }
	line := Timeline{
		Horizon:  series.Horizon{Start: at(0), Slot: 4 * time.Minute, Slots: 4},
		Chargers: []Charger{{changes: []change{{at(-1), 0}, {at(1), 8}, {at(10), 4}, {at(11), 0}}}},
	}
	if got, want := line.PowerKW(0), []float64{6, 8, 5, 0}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
